/* Reads a trace, and trusts none of it: no event leaves a block whose checksum is wrong. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "check/trace_layout.h"

enum {
    FIXED_FIELDS_SIZE = 4,
    ERROR_SIZE = 160
};

struct trace_reader {
    FILE *file;
    unsigned version;
    enum trace_origin origin;
    enum trace_status status;
    uint64_t offset; /* of the next byte in the file */
    uint64_t block_offset;
    uint64_t checksum;
    uint64_t last_ticket;
    size_t position; /* of the next event in the block */
    size_t size;
    bool malformed;
    char error[ERROR_SIZE];
    uint8_t block[TRACE_MAX_BLOCK];
};

static bool fail(struct trace_reader *reader, uint64_t offset, const char *what)
{
    snprintf(reader->error, sizeof reader->error, "byte %" PRIu64 ": %s", offset, what);
    reader->status = TRACE_ERROR;
    return false;
}

static bool read_bytes(struct trace_reader *reader, uint8_t *out, size_t size)
{
    const size_t got = fread(out, 1, size, reader->file);

    reader->offset += got;
    if (got == size)
        return true;
    return fail(reader, reader->offset,
                ferror(reader->file) ? strerror(errno) : "the trace is truncated");
}

static uint64_t get_fixed(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;

    for (size_t i = 0; i < size; i++)
        value |= (uint64_t)bytes[i] << (8 * i);
    return value;
}

static bool read_header(struct trace_reader *reader)
{
    uint8_t header[TRACE_HEADER_SIZE];

    if (!read_bytes(reader, header, sizeof header))
        return false;
    if (memcmp(header, TRACE_MAGIC, TRACE_MAGIC_SIZE) != 0)
        return fail(reader, 0, "not an mvstm trace");
    reader->version = (unsigned)get_fixed(header + TRACE_VERSION_OFFSET, sizeof(uint32_t));
    if (reader->version < TRACE_FIRST_VERSION || reader->version > TRACE_VERSION)
        return fail(reader, TRACE_VERSION_OFFSET,
                    "unknown trace version; this program reads 1 and 2");

    const uint64_t origin = get_fixed(header + TRACE_ORIGIN_OFFSET, sizeof(uint32_t));
    if (origin > TRACE_FOREIGN)
        return fail(reader, TRACE_ORIGIN_OFFSET, "unknown origin");
    reader->origin = (enum trace_origin)origin;
    reader->checksum = hash_bytes(HASH_SEED, header, sizeof header);
    return true;
}

static bool read_block(struct trace_reader *reader)
{
    const uint64_t start = reader->offset;
    uint8_t length[TRACE_LENGTH_SIZE];
    uint8_t checksum[TRACE_CHECKSUM_SIZE];

    if (!read_bytes(reader, length, sizeof length))
        return false;
    reader->block_offset = reader->offset;
    reader->position = 0;
    reader->size = (size_t)get_fixed(length, sizeof length);
    if (reader->size > TRACE_MAX_BLOCK)
        return fail(reader, start, "damaged block: impossible length");
    if (!read_bytes(reader, reader->block, reader->size) ||
        !read_bytes(reader, checksum, sizeof checksum))
        return false;
    reader->checksum = hash_bytes(reader->checksum, length, sizeof length);
    reader->checksum = hash_bytes(reader->checksum, reader->block, reader->size);
    if (reader->checksum != get_fixed(checksum, sizeof checksum))
        return fail(reader, start, "damaged block: wrong checksum");
    if (reader->size > 0)
        return true;
    if (fgetc(reader->file) != EOF)
        return fail(reader, reader->offset, "data after the end of the trace");
    reader->status = TRACE_END;
    return false;
}

static uint64_t get_number(struct trace_reader *reader, uint64_t limit)
{
    uint64_t value = 0;

    for (unsigned shift = 0; shift < 64 && reader->position < reader->size; shift += 7) {
        const uint8_t byte = reader->block[reader->position++];
        const uint64_t bits = byte & 0x7fU;

        value |= bits << shift;
        if (value >> shift != bits || value > limit)
            break;
        if (byte == bits)
            return value;
    }
    reader->malformed = true;
    return 0;
}

static bool decode(struct trace_reader *reader, struct event *event)
{
    const uint8_t *fixed = reader->block + reader->position;

    if (reader->size - reader->position < FIXED_FIELDS_SIZE)
        return false;
    *event = (struct event){
        .kind = fixed[0], .phase = fixed[1], .flags = fixed[2], .result = (int8_t)fixed[3]};
    if (reader->version == TRACE_FIRST_VERSION)
        event->flags &= EVENT_PLAIN - 1;
    reader->position += FIXED_FIELDS_SIZE;
    reader->last_ticket += get_number(reader, UINT64_MAX);
    event->ticket = reader->last_ticket;
    event->handle = (uint32_t)get_number(reader, UINT32_MAX);
    event->tag = (uint32_t)get_number(reader, UINT32_MAX);
    event->site = (uint32_t)get_number(reader, UINT32_MAX);
    event->key = get_number(reader, UINT64_MAX);
    event->word = get_number(reader, UINT64_MAX);
    event->clock = get_number(reader, UINT64_MAX);
    if (event_has_text(event)) {
        event->text_length = (size_t)get_number(reader, TRACE_MAX_TEXT);
        event->text = (const char *)reader->block + reader->position;
        reader->position += event->text_length;
    } else if (event_has_tail(event)) {
        event->held_value = get_number(reader, UINT64_MAX);
        event->held_clock = get_number(reader, UINT64_MAX);
    }
    return !reader->malformed && reader->position <= reader->size && event_kind_name(event->kind) &&
           event->phase <= (event_is_call(event) ? EVENT_POST : EVENT_POINT);
}

struct trace_reader *trace_reader_new(FILE *file)
{
    struct trace_reader *reader = calloc(1, sizeof *reader);

    if (reader) {
        reader->file = file;
        read_header(reader);
    }
    return reader;
}

enum trace_origin trace_reader_origin(const struct trace_reader *reader)
{
    return reader->origin;
}

unsigned trace_reader_version(const struct trace_reader *reader)
{
    return reader->version;
}

enum trace_status trace_read(struct trace_reader *reader, struct event *event)
{
    if (reader->status != TRACE_EVENT || (reader->position == reader->size && !read_block(reader)))
        return reader->status;

    const uint64_t start = reader->block_offset + reader->position;
    if (!decode(reader, event))
        fail(reader, start, "malformed event");
    return reader->status;
}

const char *trace_reader_error(const struct trace_reader *reader)
{
    return reader->error;
}

void trace_reader_free(struct trace_reader *reader)
{
    free(reader);
}
