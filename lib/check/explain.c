/* The parts that the checker's reports have in common. */
#include <inttypes.h>

#include "check/state.h"

bool accuse(struct report *report, struct checker *checker, enum predicate predicate, uint32_t site)
{
    return report_start(report, &checker->reporter, predicate, site);
}

struct label name_of(const struct checker *checker, uint64_t key)
{
    return label_var(&checker->reporter.labels, key);
}

void explain_transaction(struct report *report, const struct connection *connection)
{
    const struct transaction *transaction = &connection->transaction;

    report_party(report, "handle %" PRIu32 ", %s, snapshot %" PRIu64, connection->handle,
                 isolation_name(transaction->level), transaction->snapshot);
    report_step(report, transaction->begin_site, "began");
}

void explain_event(struct report *report, const struct event *event)
{
    const struct label var =
        label_var(&report->reporter->labels, first_of(event->key, event_bytes(event)));
    const struct label word = label_part(event->word, event_bytes(event));

    switch (event->kind) {
    case EVENT_READ:
        report_step(report, event->site, "read %s = %s", var.text, word.text);
        break;
    case EVENT_WRITE:
        report_step(report, event->site, "wrote %s = %s", var.text, word.text);
        break;
    case EVENT_ADD:
        report_step(report, event->site, "added %s to %s", word.text, var.text);
        break;
    case EVENT_ENSURE:
        report_step(report, event->site, "ensured %s", var.text);
        break;
    case EVENT_VAR_INIT:
        report_step(report, event->site, "initialised %s to %s", var.text, word.text);
        break;
    case EVENT_COMMIT:
        report_step(report, event->site, "%s at clock %" PRIu64,
                    event->result == MVSTM_OK ? "committed" : "failed to commit", event->clock);
        break;
    default:
        report_step(report, event->site, "%s", event_kind_name(event->kind));
    }
}

void explain_user(struct report *report, const struct connection *user, const struct access *access)
{
    explain_transaction(report, user);
    report_step(report,
                access->read_externally              ? access->read_site
                : access->effect.kind != EFFECT_NONE ? access->effect.site
                                                     : access->effect.ensure_site,
                "accessed %s, and is still open",
                label_var(&report->reporter->labels, access->var->key).text);
}

void explain_effect(struct report *report, const struct access *access)
{
    const struct effect *effect = &access->effect;

    explain_event(report,
                  &(struct event){.kind = effect->kind == EFFECT_ADD ? EVENT_ADD : EVENT_WRITE,
                                  .key = access->var->key,
                                  .word = effect->value,
                                  .bytes = effect->bytes,
                                  .site = effect->site,
                                  .flags = effect->kind == EFFECT_ADD ? 0 : EVENT_PLAIN});
}

bool explain_version(struct report *report, const struct var *var,
                     const struct key_version *version, uint8_t bytes)
{
    const struct label name = label_var(&report->reporter->labels, first_of(var->key, bytes));
    const struct label value =
        bytes & version->unknown ? (struct label){"?"} : label_part(version->value, bytes);

    if (version->handle == 0) {
        report_note(report, "%s held %s from the start", name.text, value.text);
        return false;
    }
    report_party(report, "handle %u, commit %" PRIu64, version->handle, version->state);
    report_step(report, version->site, "wrote %s = %s", name.text, value.text);
    return true;
}

void accuse_event(struct checker *checker, enum predicate predicate, const struct event *event,
                  const char *headline)
{
    const struct connection *connection =
        event->handle <= MVSTM_MAX_HANDLES ? checker->connections[event->handle] : NULL;
    struct report report;

    if (!accuse(&report, checker, predicate, event->site))
        return;
    report_headline(&report, "%s", headline);
    if (connection && connection->in_transaction)
        explain_transaction(&report, connection);
    else
        report_party(&report, "handle %" PRIu32, event->handle);
    explain_event(&report, event);
    report_note(&report, "This is the event with ticket %" PRIu64 ".", event->ticket);
    report_send(&report);
}
