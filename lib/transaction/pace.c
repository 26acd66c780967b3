/* Standing back from the clock; pace.h has the policy. */
#include "transaction/pace.h"

#include "platform/os.h"

/* About half this between cores that share a cache, and twice this between others. */
#define HAND_OVER_NS 100U
#define LONGEST_PAUSE_NS (40 * NS_PER_US)

/* While they collide, neither thread goes at its own pace. So now and then each pauses briefly,
 * which lets the other show what that is. */
#define PROBE_NS (3 * NS_PER_US)
#define PROBE_INTERVAL_NS (750 * NS_PER_US)

void pace_after_collision(struct pace *pace, uint64_t commits)
{
    const uint64_t now = os_now_ns();
    const uint64_t run_ns = now - pace->resumed_at;
    uint64_t pause = 0;

    if (run_ns < (commits - pace->commits) * HAND_OVER_NS) {
        pause = earlier(2 * run_ns, LONGEST_PAUSE_NS);
    } else if (now - pace->probed_at > PROBE_INTERVAL_NS) {
        pause = PROBE_NS;
        pace->probed_at = now;
    }
    if (pause != 0)
        os_pause_ns(pause);
    *pace = (struct pace){now + pause, commits, pace->probed_at};
}
