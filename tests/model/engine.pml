/*
 * Commit, help and reclaim, as in lib/core, for two handles and the janitor.
 *
 * Three vars: LINK says whether a block can be reached, NODE lies in that block, and TALLY is
 * static. The handles share COMMITS transactions, each of any of three kinds. Memory is
 * sequentially consistent, and a log holds one commit, so every further attempt evacuates it.
 *
 * -DWITHOUT_step leaves a step out, and Spin must then find a counterexample.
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
    bool may_store;  /* it is inside a restartable sequence, past the comparison */
    byte log_stamp;
    byte log_length; /* 0 once the head has passed the entries */
    Entry log[ENTRIES];
    Kept kept[VARS]
};

byte clock;
byte applied;
Version vars[VARS];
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

/* snapshot.c. The engine bounds this loop by its third way of announcing. */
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

/* history.c: the snapshot's own commit if it is pending, then the var, the log, the kept values. */
inline read(sought) {
    result = NEVER;
#ifndef WITHOUT_pending_search
    search_log(sought, other.log_stamp == began_at, other.log[j].value);
#endif
    d_step {
        touch(sought);
        if
        :: result == NEVER && sequence_of(vars[sought].stamp) <= self.snapshot ->
           result = vars[sought].value
        :: else
        fi
    };
    if
    :: result == NEVER ->
       search_log(sought, sequence_of(other.log[j].since) <= self.snapshot &&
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

/* log.c: hands the old values that the other's snapshot can read to it, then advances the head. */
inline evacuate() {
#ifdef WITHOUT_hand_over_before_head
    d_step { i = self.log_length; self.log_length = 0 };
#else
    i = self.log_length;
#endif
    pin = other.snapshot;
    d_step {
        for (j : 0 .. ENTRIES - 1) {
            if
            :: j < i && sequence_of(self.log[j].since) <= pin &&
               pin < sequence_of(self.log_stamp) ->
               other.kept[self.log[j].var].snapshot = pin;
               other.kept[self.log[j].var].value = self.log[j].old_value
            :: else
            fi
        };
        i = 0; j = 0; pin = 0
    };
    self.log_length = 0
}

/* help.h: a load, and a CAS of both words. */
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

/* heavy_fence.h: one comparison, then plain stores to writes[i .. end) until a heavy fence comes. */
inline apply_restartably(end) {
    d_step { touch(writes[i].var); self.may_store = vars[writes[i].var].stamp < self.log_stamp };
    do
    :: d_step {
           self.may_store;
           touch(writes[i].var);
           assert(vars[writes[i].var].stamp <= self.log_stamp);
           vars[writes[i].var].value = writes[i].value;
           vars[writes[i].var].stamp = self.log_stamp;
           i++;
           self.may_store = i < end
       }
    :: !self.may_store -> break
    od
}

/* Step 5 of commit.c: the short cut's single sequence, and failing that, entry by entry. */
inline apply_own() {
    if
    :: apply_restartably(write_count)
    :: true
    fi;
    i = (i == write_count -> i : 0);
    do
    :: d_step { i < write_count; entry_end = i + 1 };
       apply_restartably(entry_end);
       if
       :: i < entry_end -> apply_by_cas(writes[i].var, writes[i].value, self.log_stamp); i++
       :: else
       fi
    :: else -> entry_end = 0; break
    od
}

/* help.c. A commit that is pending is the other handle's. */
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
#ifdef WITHOUT_stores_before_fence
       other.may_store = false;
#endif
       do
       :: d_step {
              i < other.log_length && other.log_stamp == seen;
              copy.var = other.log[i].var;
              copy.value = other.log[i].value;
              i++
          };
          apply_by_cas(copy.var, copy.value, seen)
       :: !(i < other.log_length && other.log_stamp == seen) -> break
       od;
#if !defined WITHOUT_stores_before_fence && !defined WITHOUT_heavy_fence
       other.may_store = false
#endif
    fi;
    atomic { self.helping_floor = NEVER; i = 0; copy.var = 0; copy.value = 0 }
}

/* Steps 2 and 3 of commit.c. */
inline validate_and_log() {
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

/* What a winning CAS means: no written var has changed since the snapshot, and all change now. */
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
    do
    :: evacuate();
       seen = clock;
       if
       :: is_applied(seen)
#if defined WITHOUT_finishing_pending
       :: true
#elif !defined WITHOUT_help
       :: !is_applied(seen) -> help(); applied = seen
#endif
       fi;
       validate_and_log();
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
    byte done, began_at, seen, result, pin, i, j, write_count, entry_end;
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

/* block.c: two passes over the pins, as a helper takes over from the owner of a commit. */
active proctype janitor() {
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
