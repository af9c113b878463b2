/* Encodes some input, reads it back without two shards, and repairs one with little traffic.
 *
 *   cc repair.c $(pkg-config --cflags --libs reknit) -o repair
 *   ./repair rs:10+4 clay:10+4
 */
#include <reknit.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void fail(const char *why) {
    fprintf(stderr, "%s\n", why);
    exit(1);
}

static void check(reknit_status status) {
    if (status != REKNIT_OK) fail(reknit_last_error());
}

static uint8_t *allocate(size_t len) {
    uint8_t *bytes = malloc(len);
    if (!bytes) fail("out of memory");
    return bytes;
}

/* Shards 0 and 1 are away, and a reader wants the input. */
static void read_degraded(const reknit_code *code, uint8_t **blocks, size_t block_len,
                          const uint8_t *input, size_t input_len) {
    size_t alive[REKNIT_MAX_SHARDS], alive_count = 0;
    uint8_t *at_hand[REKNIT_MAX_SHARDS] = {allocate(block_len), allocate(block_len)};
    for (size_t shard = 2; shard < reknit_code_shards(code); shard++) {
        alive[alive_count++] = shard;
        at_hand[shard] = blocks[shard];
    }
    uint8_t *output = allocate(input_len);
    check(reknit_decode(code, alive, alive_count, at_hand, block_len));
    check(reknit_join(code, at_hand, block_len, output, input_len));
    if (memcmp(output, input, input_len) != 0) fail("decoded the wrong bytes");
    free(output);
    free(at_hand[0]);
    free(at_hand[1]);
}

/* Runs on a helper, which knows the code, its own block, and what the newcomer asked for. */
static uint8_t *make_piece(const reknit_code *code, size_t helper, size_t piece_for,
                           const uint8_t *block, size_t block_len) {
    reknit_transfer *transfer;
    check(reknit_transfer_new(code, helper, piece_for, &transfer));
    size_t piece_len = reknit_transfer_piece_len(transfer, block_len);
    uint8_t *piece = allocate(piece_len);
    check(reknit_assist(transfer, block, block_len, piece, piece_len));
    reknit_transfer_free(transfer);
    return piece;
}

/* Runs on the newcomer that replaces shard 0. */
static void repair_first_shard(const reknit_code *code, uint8_t **blocks, size_t block_len) {
    size_t lost = 0, alive[REKNIT_MAX_SHARDS], alive_count = 0;
    for (size_t shard = 1; shard < reknit_code_shards(code); shard++) alive[alive_count++] = shard;
    reknit_repair *repair;
    check(reknit_repair_new(code, &lost, 1, alive, NULL, alive_count, &repair));

    uint8_t *pieces[REKNIT_MAX_SHARDS];
    size_t piece_count = reknit_repair_transfers(repair), traffic = 0;
    for (size_t i = 0; i < piece_count; i++) {
        const reknit_transfer *transfer = reknit_repair_transfer(repair, i);
        size_t helper = reknit_transfer_helper(transfer);
        size_t piece_for = reknit_transfer_piece_for(transfer);
        pieces[i] = make_piece(code, helper, piece_for, blocks[helper], block_len);
        traffic += reknit_transfer_piece_len(transfer, block_len);
    }

    uint8_t *rebuilt = allocate(block_len);
    check(reknit_regenerate(repair, pieces, &rebuilt, block_len));
    if (memcmp(rebuilt, blocks[lost], block_len) != 0) fail("regenerated the wrong bytes");
    printf("%s: %zu helpers sent %.2f blocks\n", reknit_code_spec(code), piece_count,
           (double)traffic / (double)block_len);

    free(rebuilt);
    for (size_t i = 0; i < piece_count; i++) free(pieces[i]);
    reknit_repair_free(repair);
}

int main(int argc, char **argv) {
    static uint8_t input[100000];
    for (size_t i = 0; i < sizeof input; i++) input[i] = (uint8_t)rand();
    if (argc < 2) fail("usage: repair SPEC...");

    for (int argument = 1; argument < argc; argument++) {
        reknit_code *code;
        check(reknit_code_new(argv[argument], &code));
        size_t shards = reknit_code_shards(code);
        size_t block_len = reknit_code_block_len(code, sizeof input);

        uint8_t *blocks[REKNIT_MAX_SHARDS];
        for (size_t shard = 0; shard < shards; shard++) blocks[shard] = allocate(block_len);
        check(reknit_split(code, input, sizeof input, blocks, block_len));
        check(reknit_encode(code, blocks, block_len));

        read_degraded(code, blocks, block_len, input, sizeof input);
        repair_first_shard(code, blocks, block_len);

        for (size_t shard = 0; shard < shards; shard++) free(blocks[shard]);
        reknit_code_free(code);
    }
    return 0;
}
