/* Elle names a model by its level, after "strong-session-" or "strong-" for an order. */
#include "elle_names.h"

#include <string.h>

static const struct {
    const char *name;
    enum level level;
    enum order order;
} models[] = {
    {"read-uncommitted", LEVEL_RU, ORDER_NONE},
    {"PL-1", LEVEL_RU, ORDER_NONE},
    {"read-committed", LEVEL_RC, ORDER_NONE},
    {"PL-2", LEVEL_RC, ORDER_NONE},
    {"snapshot-isolation", LEVEL_SI, ORDER_NONE},
    {"PL-SI", LEVEL_SI, ORDER_NONE},
    {"serializable", LEVEL_SER, ORDER_NONE},
    {"PL-3", LEVEL_SER, ORDER_NONE},
    {"conflict-serializable", LEVEL_SER, ORDER_NONE},
    {"view-serializable", LEVEL_SER, ORDER_NONE},
    {"strict-serializable", LEVEL_SER, ORDER_REALTIME},
    {"PL-SS", LEVEL_SER, ORDER_REALTIME},
};

static bool skip_prefix(const char **name, const char *prefix)
{
    bool has_it = strncasecmp(*name, prefix, strlen(prefix)) == 0;
    *name += has_it ? strlen(prefix) : 0;
    return has_it;
}

bool find_elle_name(const char *name, enum level *level, enum order *order)
{
    skip_prefix(&name, ":");
    enum order asked = skip_prefix(&name, "strong-session-") ? ORDER_SESSION
                       : skip_prefix(&name, "strong-")       ? ORDER_REALTIME
                                                             : ORDER_NONE;
    for (size_t i = 0; i < sizeof models / sizeof *models; i++) {
        if (strcasecmp(name, models[i].name) != 0)
            continue;
        *level = models[i].level;
        *order = asked > models[i].order ? asked : models[i].order;
        return true;
    }
    return false;
}
