// READ BINARY and UPDATE BINARY, cut into pieces that the reader takes.
#include "protocol/classic.h"
#include "readers/part3/commands.h"

enum {
    USUAL_BLOCK_SIZE = 4,
    TYPE2_READ_SIZE = 16,
    LARGEST_BLOCK = 32,
    LAST_ADDRESS = 0xFFFF,
    PIX_LRI64 = 0x0021,
};

static struct block_access access_of(const struct request *request)
{
    const struct part3_support *support = &request->family->part3;
    if (request->card->kind == KIND_CLASSIC)
        return support->classic;
    return request->card->kind == KIND_TYPE2 ? support->type2 : support->iso15693;
}

static bool has_blocks(const struct request *request)
{
    enum part3_card_kind kind = request->card->kind;
    if (kind == KIND_ISO15693)
        return access_of(request).read > 0 || access_of(request).may_read_more ||
               request->family->part3.iso15693_command != NULL;
    return kind == KIND_CLASSIC || kind == KIND_TYPE2;
}

static uint16_t read_piece(struct request *request, unsigned block, size_t size, struct buffer *out)
{
    if (access_of(request).read == 0)
        return iso15693_use_block(request, block, NO_BYTES, out);
    return request_send(request,
                        BYTES(APDU_CLASS_READER, INS_READ_BINARY, (uint8_t)(block >> 8),
                              (uint8_t)block, (uint8_t)size),
                        out);
}

// An ISO 15693 tag tells its block size by what it gives for one block.
static uint16_t learn_block_size(struct request *request)
{
    struct card_state *card = request->card;
    if (card->kind != KIND_ISO15693)
        card->block_size = card->kind == KIND_CLASSIC ? CLASSIC_BLOCK_SIZE : USUAL_BLOCK_SIZE;
    if (card->block_size != 0)
        return SW_SUCCESS;
    struct buffer block = LOCAL_BUFFER(LARGEST_BLOCK);
    uint16_t status = read_piece(request, 0, 0, &block);
    if (status == SW_SUCCESS)
        card->block_size = block.size;
    buffer_clear(&block);
    return status == SW_SUCCESS && card->block_size == 0 ? SW_NO_DIAGNOSIS : status;
}

// How much of `size` one command takes, from this block on.
static size_t piece_size(const struct request *request, size_t limit, unsigned block, size_t size)
{
    size_t block_size = request->card->block_size;
    size_t blocks = limit / block_size;
    if (request->card->kind == KIND_CLASSIC && request_has(request, READS_TRAILERS_ALONE) &&
        classic_trailer(block) - block < blocks)
        blocks = classic_trailer(block) - block;
    size_t most = blocks > 0 ? blocks * block_size : block_size;
    return size < most ? size : most;
}

// What cannot work is refused before any of it is done.
static uint16_t check_range(const struct request *request, size_t size)
{
    unsigned first = apdu_address(&request->apdu);
    size_t last = first + size / request->card->block_size - 1;
    if (request->card->kind == KIND_CLASSIC && last > classic_trailer(first))
        return SW_SECURITY_NOT_SATISFIED; // a login is good for one sector
    return last > LAST_ADDRESS ? SW_NOT_FOUND : SW_SUCCESS;
}

static uint16_t read_pieces(struct request *request, size_t size)
{
    struct buffer *response = request->response;
    size_t block_size = request->card->block_size;
    size_t limit = access_of(request).read;
    uint16_t status = check_range(request, size);
    while (status == SW_SUCCESS && response->size < size && !response->overrun) {
        unsigned block = apdu_address(&request->apdu) + (unsigned)(response->size / block_size);
        size_t asked = piece_size(request, limit, block, size - response->size);
        bool lets_reader_choose = request_has(request, READS_WITHOUT_LENGTH) && limit <= block_size;
        struct buffer piece = LOCAL_BUFFER(256);
        status = read_piece(request, block, lets_reader_choose ? 0 : asked, &piece);
        if (status == SW_SUCCESS && (piece.size < asked || piece.size % block_size != 0))
            status = SW_NO_DIAGNOSIS;
        if (status == SW_SUCCESS || status == SW_END_OF_DATA)
            put_bytes(response, bytes_first(buffer_bytes(&piece), size - response->size));
        buffer_clear(&piece);
    }
    if (status == SW_SUCCESS || response->size == 0)
        return status;
    if (request->card->kind != KIND_CLASSIC)
        return SW_END_OF_DATA; // a tag refuses a locked page and a missing one alike
    buffer_clear(response);
    return status;
}

static bool is_the_readers_own_read(const struct request *request)
{
    const struct apdu *apdu = &request->apdu;
    const struct card_state *card = request->card;
    size_t limit = access_of(request).read;
    if (limit == 0 || apdu->extended)
        return false;
    if (apdu->le == 0)
        return request_has(request, READS_WITHOUT_LENGTH);
    if (limit == ANY_LENGTH)
        return true;
    if (card->block_size == 0) // an ISO 15693 tag has not told it yet
        return apdu->le <= limit;
    if (apdu->le % card->block_size != 0)
        return true;
    // A reader that takes a page at a time still takes an Ultralight C in fours.
    if (card->pix.name == PIX_ULTRALIGHT_C && limit < TYPE2_READ_SIZE)
        return apdu->le == TYPE2_READ_SIZE;
    return piece_size(request, limit, apdu_address(apdu), apdu->le) == apdu->le;
}

static uint16_t read_blocks(struct request *request)
{
    uint16_t status = learn_block_size(request);
    if (status != SW_SUCCESS)
        return status;
    size_t block_size = request->card->block_size;
    size_t size = request->apdu.le;
    if (size == 0)
        size = request->card->kind == KIND_TYPE2 ? TYPE2_READ_SIZE : block_size;
    if (size % block_size != 0)
        return (uint16_t)(SW_WRONG_LE | ((size / block_size + 1) * block_size & 0xFF));
    return read_pieces(request, size);
}

static uint16_t update_piece(struct request *request, unsigned block, struct bytes data)
{
    if (access_of(request).update == 0)
        return iso15693_use_block(request, block, data, NULL);
    return request_command(request, BYTES(INS_UPDATE_BINARY, (uint8_t)(block >> 8), (uint8_t)block),
                           data, NULL);
}

// ACS's 63 00 does not tell whether a write was refused or broke off, but the tag does: nothing ran
// from the first block on that lacks its data. A password reads as zeros, so zeros prove nothing,
// and writing them twice changes nothing.
static uint16_t skip_written_blocks(struct request *request, size_t *written)
{
    static const uint8_t zeros[LARGEST_BLOCK];
    size_t block_size = request->card->block_size;
    uint16_t status = SW_SUCCESS;
    for (bool is_written = true; is_written && *written < request->apdu.data.size;) {
        struct bytes data = bytes_first(bytes_after(request->apdu.data, *written), block_size);
        struct buffer held = LOCAL_BUFFER(LARGEST_BLOCK);
        unsigned block = apdu_address(&request->apdu) + (unsigned)(*written / block_size);
        status = read_piece(request, block, block_size, &held);
        is_written = status == SW_SUCCESS && bytes_equal(buffer_bytes(&held), data) &&
                     !bytes_equal(data, bytes_of(zeros, block_size));
        *written += is_written ? block_size : 0;
        buffer_clear(&held);
    }
    return status;
}

static uint16_t update_blocks(struct request *request)
{
    uint16_t status = learn_block_size(request);
    if (status != SW_SUCCESS)
        return status;
    struct bytes data = request->apdu.data;
    size_t block_size = request->card->block_size;
    size_t limit = access_of(request).update;
    unsigned first = apdu_address(&request->apdu);
    if (limit > 0 && !request->apdu.extended && !access_of(request).may_update_more &&
        (data.size % block_size != 0 || piece_size(request, limit, first, data.size) == data.size))
        return request_pass_on(request);

    size_t written = 0;
    status = data.size % block_size == 0 ? check_range(request, data.size) : SW_WRONG_LENGTH;
    if (status == SW_SUCCESS && request->may_have_run)
        status = skip_written_blocks(request, &written);
    while (status == SW_SUCCESS && written < data.size) {
        unsigned block = first + (unsigned)(written / block_size);
        size_t size = piece_size(request, limit, block, data.size - written);
        status = update_piece(request, block, bytes_first(bytes_after(data, written), size));
        written += status == SW_SUCCESS ? size : 0;
    }
    if (status == SW_SUCCESS || written == 0)
        return status;
    log_error(request->device->log,
              "a write from block %u on stopped after %zu of %zu blocks: read the card to see what "
              "it holds",
              first, written / block_size, data.size / block_size);
    return SW_MEMORY_FAILURE;
}

// Frames need a session, which is the driver's unless the application has one open.
static uint16_t run_with_access(struct request *request, uint16_t (*run)(struct request *request))
{
    if (access_of(request).read > 0 || request->card->in_session)
        return run(request);
    uint16_t status = session_steer(request, SESSION_START);
    if (status == SW_SUCCESS)
        status = run(request);
    session_steer(request, SESSION_END);
    return status;
}

// False if the driver is to carry the command out. No source gives it an extended length.
static bool reader_answers(struct request *request, bool may_take_it)
{
    if (!may_take_it || request->apdu.extended || !request_try_reader(request))
        return false;
    if (bytes_equal(buffer_bytes(request->response), BYTES(SW_FAILED >> 8, 0x00))) {
        request_take_back(request);
        request->may_have_run = true;
    }
    return request->passed_on;
}

uint16_t part3_read_binary(struct request *request)
{
    if (!has_blocks(request) || !request->apdu.has_le || request->apdu.data.size > 0)
        return request_pass_on(request);
    if (request->card->kind != KIND_ISO15693)
        learn_block_size(request);
    if (is_the_readers_own_read(request))
        return request_pass_on(request);
    bool may_read_it =
        access_of(request).may_read_more || (request->apdu.le == 0 && access_of(request).read > 0);
    if (reader_answers(request, may_read_it))
        return SW_SUCCESS;
    return run_with_access(request, read_blocks);
}

uint16_t part3_update_binary(struct request *request)
{
    const struct card_state *card = request->card;
    size_t size = request->apdu.data.size;
    if (!has_blocks(request) || size == 0)
        return request_pass_on(request);
    bool is_one_usual_block = size <= USUAL_BLOCK_SIZE && card->pix.name != PIX_LRI64;
    bool is_compatibility_write = !request_has(request, LACKS_COMPATIBILITY_WRITE) &&
                                  card->kind == KIND_TYPE2 && size == TYPE2_READ_SIZE;
    if (!request->apdu.extended && access_of(request).update > 0 &&
        (is_one_usual_block || is_compatibility_write))
        return request_pass_on(request);
    if (request->card->kind == KIND_TYPE2 && size % USUAL_BLOCK_SIZE != 0 &&
        !request->apdu.extended)
        return request_pass_on(request);
    if (reader_answers(request, access_of(request).may_update_more))
        return SW_SUCCESS;
    return run_with_access(request, update_blocks);
}
