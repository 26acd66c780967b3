/* The exit statuses, which also serve as the answer of every check. */
#ifndef CHECK_TOOL_STATUS_H
#define CHECK_TOOL_STATUS_H

enum status {
    STATUS_VALID = 0,
    STATUS_VIOLATION = 1,
    STATUS_REFUSED = 2, /* bad usage or unreadable input */
    STATUS_UNDECIDED = 3
};

#endif
