/* The library's fixed texts. */
#include <mvstm.h>

const char *mvstm_version(void)
{
    return MVSTM_VERSION;
}

const char *mvstm_strerror(int code)
{
    switch (code) {
    case MVSTM_OK:
        return "success";
    case MVSTM_CONFLICT:
        return "conflict with another transaction";
    case MVSTM_RETRY:
        return "the transaction asked to wait for a change";
    case MVSTM_NOTFOUND:
        return "key not found";
    case MVSTM_TIMEOUT:
        return "the deadline has passed";
    case MVSTM_ENOMEM:
        return "out of memory, or over the memory limit";
    case MVSTM_EINVAL:
        return "invalid argument or misuse of a transaction";
    case MVSTM_EHANDLES:
        return "too many live handles";
    case MVSTM_EOVERFLOW:
        return "the version clock has run out";
    case MVSTM_EIO:
        return "a file could not be written";
    case MVSTM_EXISTS:
        return "the key exists already";
    default:
        return code > 0 ? "a result of the caller's own" : "unknown error";
    }
}
