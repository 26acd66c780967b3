/* The calls on plain memory, which cut each range of bytes into words. */
#include <string.h>

#include "transaction/access.h"
#include "transaction/transaction.h"

/* The part of a range of bytes that lies in one word. */
struct piece {
    location where;
    unsigned offset;
    unsigned size;
    unsigned bytes;
};

static struct piece first_piece(const void *address, size_t size)
{
    const unsigned offset = (uintptr_t)address % WORD_BYTES;
    const unsigned length = (unsigned)earlier(size, WORD_BYTES - offset);

    return (struct piece){plain_location(address), offset, length, ((1U << length) - 1) << offset};
}

/* `size` is a power of two. */
static bool is_aligned(const void *address, size_t size)
{
    return ((uintptr_t)address & (size - 1)) == 0;
}

void mvstm_load_bytes(mvstm_tx *tx, const void *address, void *out, size_t size)
{
    const bool took_hold = size > first_piece(address, size).size && transaction_hold(tx);

    for (size_t done = 0; done < size;) {
        const char *from = (const char *)address + done;
        const struct piece piece = first_piece(from, size - done);
        if (piece.size == WORD_BYTES) {
            const mvstm_word word = mvstm_load(tx, (const mvstm_word *)(const void *)from);
            memcpy((char *)out + done, &word, sizeof word);
        } else {
            const mvstm_word word = access_read(tx, piece.where, piece.bytes);
            memcpy((char *)out + done, (const char *)&word + piece.offset, piece.size);
        }
        done += piece.size;
    }
    transaction_unhold(tx, took_hold);
}

int mvstm_store_bytes(mvstm_tx *tx, void *address, const void *in, size_t size)
{
    int result = MVSTM_OK;

    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_store_bytes with no transaction open");
    if (size != 0 && (!address || !in))
        return transaction_refuse(tx, "mvstm_store_bytes with a NULL pointer");
    for (size_t done = 0; done < size && result == MVSTM_OK;) {
        const struct piece piece = first_piece((char *)address + done, size - done);
        mvstm_word word = 0;
        memcpy((char *)&word + piece.offset, (const char *)in + done, piece.size);
        if (!access_try_write(tx, piece.where, piece.bytes, word))
            result = access_write(tx, piece.where, piece.bytes, word);
        done += piece.size;
    }
    return result;
}

static NOINLINE uint64_t load_misaligned(mvstm_tx *tx, const void *address, size_t size)
{
    uint64_t bits = 0;

    transaction_misuse(tx, "mvstm_load from an address that is misaligned for its type");
    mvstm_load_bytes(tx, address, &bits, size);
    return bits;
}

uint64_t mvstm__load_slow(mvstm_tx *tx, const void *address, size_t size)
{
    if (unlikely(!is_aligned(address, size)))
        return load_misaligned(tx, address, size);
    if (tx->front.guard_mask == 0 && tx_is_open(tx) && clock_newest() >= tx->begin_limit)
        transaction_guard_by_table(tx);

    const struct piece piece = first_piece(address, size);
    struct version version = location_load(piece.where, tx->begin_limit);
    const mvstm_word word = access_try_read(tx, piece.where, &version)
                                ? version.value
                                : access_read(tx, piece.where, piece.bytes);
    return word >> 8 * piece.offset;
}

int mvstm__store_slow(mvstm_tx *tx, void *address, uint64_t bits, size_t size)
{
    const struct piece piece = first_piece(address, size);
    const location where = address && is_aligned(address, size) ? piece.where : 0;

    if (unlikely(!tx_is_open(tx)))
        return access_check_writable(tx);
    return where && access_try_write(tx, where, piece.bytes, bits << 8 * piece.offset)
               ? MVSTM_OK
               : access_write(tx, where, piece.bytes, bits << 8 * piece.offset);
}

uint64_t mvstm__load(mvstm_tx *tx, const void *address, size_t size)
{
    return mvstm__load_slow(tx, address, size);
}

int mvstm__store(mvstm_tx *tx, void *address, uint64_t bits, size_t size)
{
    return mvstm__store_slow(tx, address, bits, size);
}

int mvstm__add(mvstm_tx *tx, void *address, int64_t delta)
{
    if (!tx_is_open(tx))
        return access_check_writable(tx);
    return access_add(tx, address && is_aligned(address, WORD_BYTES) ? plain_location(address) : 0,
                      (mvstm_word)delta);
}

int mvstm_ensure_bytes(mvstm_tx *tx, const void *address, size_t size)
{
    int result = MVSTM_OK;

    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_ensure_bytes with no transaction open");
    for (size_t done = 0; done < size && result == MVSTM_OK;) {
        const struct piece piece =
            first_piece(address ? (const char *)address + done : NULL, size - done);
        result = access_ensure(tx, address ? piece.where : 0);
        done += piece.size;
    }
    return result;
}
