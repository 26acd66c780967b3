/*
 * Commit, help and reclaim, as in lib/transaction, for two handles and the janitor.
 *
 * Three locations: LINK says whether a block can be reached, NODE lies in that block, and TALLY is
 * static. They are vars, or with -DPLAIN plain words that share a guard. The handles share COMMITS
 * transactions, each of any of three kinds. Memory is sequentially consistent, and a log holds one
 * commit, so the next evacuates it.
 *
 * -DWITHOUT_step leaves a step out, and Spin must then find a counterexample. A step whose name
 * starts with "plain" needs -DPLAIN.
 */

#define HANDLES 2
#ifndef COMMITS
#define COMMITS 3
#endif
#define ENTRIES 2

#define LINK 0
#define NODE 1
#define TALLY 2
#define VARS 3

#define NEVER 255
#define stamp_make(sequence, slot) ((sequence) * HANDLES + (slot))
#define sequence_of(stamp) ((stamp) / HANDLES)
#define slot_of(stamp) ((stamp) % HANDLES)

typedef Version { byte value; byte stamp };
typedef Entry { byte var; byte value; byte old_value; byte since };
typedef Kept { byte snapshot = NEVER; byte value };

typedef Handle {
    byte snapshot = NEVER;
    byte helping_floor = NEVER;
    bool may_store;    /* it is inside a restartable sequence, past the comparison */
    byte closed;       /* the gate */
    byte helped;       /* the stamp for which the other handle has counted itself in, or 0 */
    byte log_stamp;    /* in the seal of its newest draft */
    byte log_length;   /* 0 once the head has passed the entries */
    bool is_published; /* the tail has passed them */
    Entry log[ENTRIES];
    Kept kept[VARS]
};

byte clock;
byte applied;
Version vars[VARS];
byte guard;
Handle handles[HANDLES];
byte death = NEVER; /* of the block, once it is retired */
bool is_released;

/* The specification: each state, as the commits make it at their linearization points. */
typedef Values { byte values[VARS] };
Values states[COMMITS + 1];
byte last_written[VARS];

#define self handles[_pid]
#define other handles[1 - _pid]
#define is_applied(stamp) (applied == stamp || clock != stamp || owner_has_finished(stamp))
#define owner_has_finished(stamp) (handles[slot_of(stamp)].snapshot >= sequence_of(stamp))
#define touch(var) assert(var != NODE || !is_released)

/* snapshot.h. The engine bounds this loop by its third way of announcing. */
inline begin() {
    do
    :: seen = clock;
       self.snapshot = sequence_of(seen);
#ifdef WITHOUT_second_look
       break
#else
       if
       :: clock == seen -> break
       :: else
       fi
#endif
    od;
    began_at = seen
}

/* Looks in the other handle's log for an entry of `sought`, in one step. */
inline search_log(sought, condition, answer) {
    d_step {
        for (j : 0 .. ENTRIES - 1) {
            if
            :: result == NEVER && j < other.log_length && other.log[j].var == sought &&
               (condition) -> result = answer
            :: else
            fi
        };
        j = 0
    }
}

/* location.h: takes the value in place if its stamp is in the snapshot. */
inline read_in_place(sought) {
#ifdef PLAIN
    d_step { touch(sought); pin = vars[sought].value };
    if
    :: sequence_of(guard) <= self.snapshot
    :: else -> pin = (sequence_of(vars[sought].stamp) <= self.snapshot -> pin : NEVER)
    fi;
    d_step { result = (result == NEVER -> pin : result); pin = 0 }
#else
    d_step {
        touch(sought);
        if
        :: result == NEVER && sequence_of(vars[sought].stamp) <= self.snapshot ->
           result = vars[sought].value
        :: else
        fi
    }
#endif
}

/* lookup.c: the snapshot's own commit if it is pending, published or not; then the location, the
 * published log, and the kept values. */
inline read(sought) {
    result = NEVER;
#ifndef WITHOUT_pending_search
    search_log(sought, other.log_stamp == began_at, other.log[j].value);
#endif
    read_in_place(sought);
    if
    :: result == NEVER ->
       search_log(sought, other.is_published && sequence_of(other.log[j].since) <= self.snapshot &&
                          self.snapshot < sequence_of(other.log_stamp),
                  other.log[j].old_value);
       d_step {
           if
           :: result == NEVER && self.kept[sought].snapshot == self.snapshot ->
              result = self.kept[sought].value
           :: else
           fi
       }
    :: else
    fi;
    assert(result == states[self.snapshot].values[sought])
}

inline write(target, word) {
    d_step {
        writes[write_count].var = target;
        writes[write_count].value = word;
        write_count++
    }
}

/* evacuate.c: hands the old values among `count` entries to the reader whose snapshot is `pin`. */
inline hand_over(writer, reader, count) {
    for (j : 0 .. ENTRIES - 1) {
        if
        :: j < count && sequence_of(writer.log[j].since) <= pin &&
           pin < sequence_of(writer.log_stamp) ->
           reader.kept[writer.log[j].var].snapshot = pin;
           reader.kept[writer.log[j].var].value = writer.log[j].old_value
        :: else
        fi
    };
    j = 0
}

inline advance_head(writer) {
    writer.log_length = 0;
    writer.is_published = false
}

inline evacuate() {
    d_step {
        i = (self.is_published -> self.log_length : 0);
#ifdef WITHOUT_hand_over_before_head
        advance_head(self)
#endif
    };
    pin = other.snapshot;
    d_step { hand_over(self, other, i); i = 0; pin = 0 };
    d_step { advance_head(self) }
}

/* apply.h: a load, and a CAS of both words. */
inline apply_by_cas(target, word, new_stamp) {
    d_step { touch(target); pin = vars[target].stamp };
    d_step {
        if
        :: pin < new_stamp && vars[target].stamp == pin ->
           touch(target);
           vars[target].value = word;
           vars[target].stamp = new_stamp
        :: else
        fi;
        pin = 0
    }
}

#define heavy_fence() other.may_store = false

/* restartable.h: a look at the owner's gate, and then a store unless a heavy fence comes first. It
 * is tried until it is made or the gate is closed. No store may land beside a later commit. */
inline store_restartably(owner, new_stamp, touched, place, word) {
    do
    :: d_step { owner.closed < new_stamp; self.may_store = true };
       if
       :: d_step {
              self.may_store;
              assert(clock == new_stamp);
              touch(touched);
              place = word;
              self.may_store = false
          };
          break
       :: !self.may_store
       fi
    :: owner.closed >= new_stamp -> break
    od
}

inline apply_to_word(owner, entry, new_stamp) {
#ifdef WITHOUT_plain_stamp_before_value
    store_restartably(owner, new_stamp, VARS, guard, new_stamp);
    store_restartably(owner, new_stamp, entry.var, vars[entry.var].value, entry.value);
    store_restartably(owner, new_stamp, VARS, vars[entry.var].stamp, new_stamp)
#elif defined WITHOUT_plain_guard_before_value
    store_restartably(owner, new_stamp, VARS, vars[entry.var].stamp, new_stamp);
    store_restartably(owner, new_stamp, entry.var, vars[entry.var].value, entry.value);
    store_restartably(owner, new_stamp, VARS, guard, new_stamp)
#else
    store_restartably(owner, new_stamp, VARS, vars[entry.var].stamp, new_stamp);
    store_restartably(owner, new_stamp, VARS, guard, new_stamp);
    store_restartably(owner, new_stamp, entry.var, vars[entry.var].value, entry.value)
#endif
}

/* Step 5 of commit.c. */
inline apply_own() {
    self.is_published = true;
    for (i : 0 .. write_count - 1) {
#ifdef PLAIN
        apply_to_word(self, writes[i], self.log_stamp)
#else
        if
        :: d_step { self.closed < self.log_stamp; self.may_store = true }
        :: self.closed >= self.log_stamp
        fi;
        if
        :: d_step {
               self.may_store;
               assert(clock == self.log_stamp);
               touch(writes[i].var);
               vars[writes[i].var].value = writes[i].value;
               vars[writes[i].var].stamp = self.log_stamp;
               self.may_store = false
           }
        :: !self.may_store -> apply_by_cas(writes[i].var, writes[i].value, self.log_stamp)
        fi
#endif
    };
#ifdef PLAIN
#ifdef WITHOUT_plain_closing_before_count
    pin = self.helped;
    self.closed = self.log_stamp;
#else
#ifndef WITHOUT_plain_owners_closing
    self.closed = self.log_stamp;
#endif
    pin = self.helped;
#endif
    if
    :: d_step { pin == self.log_stamp; heavy_fence(); pin = 0 }
    :: d_step { pin != self.log_stamp; pin = 0 }
    fi
#endif
}

#define log_holds(position) (position < other.log_length && other.log_stamp == seen)

inline apply_from_log() {
    other.is_published = other.is_published || log_holds(0);
    do
    :: d_step {
           log_holds(i);
           copy.var = other.log[i].var;
           copy.value = other.log[i].value;
           i++
       };
#ifdef PLAIN
       apply_to_word(other, copy, seen)
#else
       apply_by_cas(copy.var, copy.value, seen)
#endif
    :: !log_holds(i) -> break
    od
}

inline close_gate() {
#ifndef WITHOUT_helpers_closing
    other.closed = (other.closed < seen -> seen : other.closed)
#else
    skip
#endif
}

/* apply.c. A commit that is pending is the other handle's. */
inline help() {
    pin = other.snapshot;
#ifndef WITHOUT_helper_pin
    d_step { self.helping_floor = pin; pin = 0 };
#endif
    if
#ifndef WITHOUT_check_after_pin
    :: owner_has_finished(seen)
#endif
    :: else ->
#if defined PLAIN && !defined WITHOUT_plain_count_of_helpers
       other.helped = seen;
#endif
       apply_from_log();
#ifdef PLAIN
       other.helped = 0;
#endif
#ifdef WITHOUT_closing_before_fence
       heavy_fence();
       close_gate()
#elif defined WITHOUT_heavy_fence
       close_gate()
#else
       close_gate();
       heavy_fence()
#endif
    fi;
    atomic { self.helping_floor = NEVER; i = 0; copy.var = 0; copy.value = 0 }
}

/* Steps 2 and 3 of commit.c. */
inline validate_and_draft() {
    for (i : 0 .. write_count - 1) {
        d_step {
            touch(writes[i].var);
            self.log[i].var = writes[i].var;
            self.log[i].value = writes[i].value;
            self.log[i].old_value = vars[writes[i].var].value;
            self.log[i].since = vars[writes[i].var].stamp
        };
        if
        :: sequence_of(self.log[i].since) > self.snapshot ->
           assert(last_written[writes[i].var] > self.snapshot);
           goto transaction_over
        :: else
        fi
    };
    atomic {
        self.log_stamp = stamp_make(sequence_of(seen) + 1, _pid);
        self.log_length = write_count;
        i = 0
    }
}

/* What a winning CAS means: no written location has changed since the snapshot, and all change now. */
inline take_effect() {
    for (j : 0 .. VARS - 1) {
        states[sequence_of(clock)].values[j] = states[sequence_of(seen)].values[j]
    };
    for (j : 0 .. write_count - 1) {
        assert(last_written[writes[j].var] <= self.snapshot);
        last_written[writes[j].var] = sequence_of(clock);
        states[sequence_of(clock)].values[writes[j].var] = writes[j].value
    };
    j = 0
}

inline commit() {
    evacuate();
    do
    :: seen = clock;
       if
       :: is_applied(seen)
#if defined WITHOUT_finishing_pending
       :: true
#elif !defined WITHOUT_help
       :: !is_applied(seen) -> help(); applied = seen
#endif
       fi;
       validate_and_draft();
       if
       :: d_step { clock == seen; clock = self.log_stamp; take_effect() }; break
       :: clock != seen
       fi
    od;
    /* The owner may stop for good, which must leave the other handle able to end. */
    if
    :: true
    :: true -> goto stopped
    fi;
    apply_own();
    applied = self.log_stamp
}

active [HANDLES] proctype handle() {
    byte done, began_at, seen, result, pin, i, j, write_count;
    Entry writes[ENTRIES];
    Entry copy;

    /* LINK starts at 0, which stands for linked. */
    for (done : 1 .. (COMMITS + 1 - _pid) / HANDLES) {
        begin();
        read(LINK);
        if
        :: result == 0 -> write(LINK, 1)
        :: result == 0 -> read(NODE); write(NODE, result + 1); write(TALLY, COMMITS)
        :: true -> read(TALLY); write(TALLY, result + 1)
        fi;
        commit();
        if
        :: writes[0].var == LINK -> death = sequence_of(clock)
        :: else
        fi;
transaction_over:
        atomic { self.snapshot = NEVER; write_count = 0; began_at = 0; seen = 0; result = 0; i = 0 }
    };
stopped:
    skip
}

/* sweep.c: two passes over the pins, as a helper takes over from the owner of a commit. */
active proctype sweeper() {
end_idle:
    death != NEVER;
#ifdef WITHOUT_order_of_passes
end_0: handles[0].helping_floor >= death;
end_1: handles[1].helping_floor >= death;
#endif
end_2: handles[0].snapshot >= death;
end_3: handles[1].snapshot >= death;
#ifndef WITHOUT_order_of_passes
end_4: handles[0].helping_floor >= death;
end_5: handles[1].helping_floor >= death;
#endif
    is_released = true
}

/* evacuate.c: the janitor empties the ring of the first handle, once, if it finds that idle. It
 * multiplies the states, so only the smallest model has it. */
#if !defined PLAIN && COMMITS == 3
active proctype evacuator() {
    byte tail, pin, j;

#ifdef WITHOUT_tail_before_idle
end_0: handles[0].snapshot == NEVER;
end_1: d_step { handles[0].is_published; tail = handles[0].log_stamp };
#else
end_0: d_step { handles[0].is_published; tail = handles[0].log_stamp };
end_1: handles[0].snapshot == NEVER;
#endif
    pin = handles[1].snapshot;
    d_step {
        if
        :: handles[0].is_published && handles[0].log_stamp == tail ->
           hand_over(handles[0], handles[1], handles[0].log_length);
           advance_head(handles[0])
        :: else
        fi;
        tail = 0; pin = 0
    }
}
#endif
