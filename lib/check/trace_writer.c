/* Writes a trace. It bypasses stdio, whose buffer a forked child would write a second time. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "check/trace_layout.h"

enum {
    FULL_BLOCK = 64 * 1024
};

struct trace_writer {
    int descriptor;
    int error;
    uint64_t checksum;
    uint64_t last_ticket;
    uint8_t *next;
    uint8_t block[TRACE_LENGTH_SIZE + TRACE_MAX_BLOCK + TRACE_CHECKSUM_SIZE];
};

static void put_fixed(uint8_t *out, uint64_t value, size_t size)
{
    for (size_t i = 0; i < size; i++)
        out[i] = (uint8_t)(value >> (8 * i));
}

static uint8_t *put_number(uint8_t *out, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        *out++ = (uint8_t)(value | 0x80);
    *out++ = (uint8_t)value;
    return out;
}

static void write_all(struct trace_writer *writer, const uint8_t *bytes, size_t size)
{
    while (size > 0 && !writer->error) {
        const ssize_t written = write(writer->descriptor, bytes, size);
        if (written > 0) {
            bytes += written;
            size -= (size_t)written;
        } else if (written == 0 || errno != EINTR) {
            writer->error = written == 0 ? EIO : errno;
        }
    }
}

static size_t pending_size(const struct trace_writer *writer)
{
    return (size_t)(writer->next - writer->block) - TRACE_LENGTH_SIZE;
}

/* An empty block is the end mark. */
static void write_block(struct trace_writer *writer)
{
    const size_t size = TRACE_LENGTH_SIZE + pending_size(writer);

    put_fixed(writer->block, pending_size(writer), TRACE_LENGTH_SIZE);
    writer->checksum = hash_bytes(writer->checksum, writer->block, size);
    put_fixed(writer->next, writer->checksum, TRACE_CHECKSUM_SIZE);
    write_all(writer, writer->block, size + TRACE_CHECKSUM_SIZE);
    writer->next = writer->block + TRACE_LENGTH_SIZE;
}

struct trace_writer *trace_writer_open(const char *path, enum trace_origin origin)
{
    uint8_t header[TRACE_HEADER_SIZE] = TRACE_MAGIC;
    struct trace_writer *writer = malloc(sizeof *writer);

    if (!writer)
        return NULL;
    writer->descriptor = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (writer->descriptor < 0) {
        const int error = errno;
        free(writer);
        errno = error;
        return NULL;
    }
    /* Another store's history needs nothing of the later version, so every release reads it. */
    put_fixed(header + TRACE_VERSION_OFFSET,
              origin == TRACE_FOREIGN ? TRACE_FIRST_VERSION : TRACE_VERSION, sizeof(uint32_t));
    put_fixed(header + TRACE_ORIGIN_OFFSET, origin, sizeof(uint32_t));
    writer->error = 0;
    writer->checksum = hash_bytes(HASH_SEED, header, sizeof header);
    writer->last_ticket = 0;
    writer->next = writer->block + TRACE_LENGTH_SIZE;
    write_all(writer, header, sizeof header);
    return writer;
}

int trace_write(struct trace_writer *writer, const struct event *event)
{
    uint8_t *out = writer->next;

    if (!writer->error && event_has_text(event) && event->text_length > TRACE_MAX_TEXT)
        writer->error = EMSGSIZE;
    if (writer->error)
        return writer->error;
    *out++ = event->kind;
    *out++ = event->phase;
    *out++ = event->flags;
    *out++ = (uint8_t)event->result;
    out = put_number(out, event->ticket - writer->last_ticket);
    out = put_number(out, event->handle);
    out = put_number(out, event->tag);
    out = put_number(out, event->site);
    out = put_number(out, event->key);
    out = put_number(out, event->word);
    out = put_number(out, event->clock);
    if (event_has_text(event)) {
        out = put_number(out, event->text_length);
        if (event->text_length > 0)
            out = mempcpy(out, event->text, event->text_length);
    } else if (event_has_tail(event)) {
        out = put_number(out, event->held_value);
        out = put_number(out, event->held_clock);
    }
    writer->last_ticket = event->ticket;
    writer->next = out;
    if (pending_size(writer) >= FULL_BLOCK)
        write_block(writer);
    return writer->error;
}

int trace_writer_flush(struct trace_writer *writer)
{
    if (pending_size(writer) > 0)
        write_block(writer);
    return writer->error;
}

int trace_writer_close(struct trace_writer *writer)
{
    trace_writer_flush(writer);
    write_block(writer);

    int error = writer->error;
    if (close(writer->descriptor) != 0 && !error)
        error = errno;
    free(writer);
    return error;
}

void trace_writer_abandon(struct trace_writer *writer)
{
    close(writer->descriptor);
    free(writer);
}
