/* Holds the library to what its header promises. It is run under valgrind, which also shows that
 * bytes said to be unread are never used: they are left uninitialised. */
#include <pthread.h>
#include <reknit.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition)                                                        \
    do {                                                                          \
        if (!(condition)) {                                                       \
            fprintf(stderr, "line %d: %s\nlast error: %s\n", __LINE__, #condition, \
                    reknit_last_error());                                         \
            exit(1);                                                              \
        }                                                                         \
    } while (0)
#define SUCCEEDS(call) REQUIRE((call) == REKNIT_OK)
#define FAILS(call, status, words) \
    REQUIRE((call) == REKNIT_##status && strstr(reknit_last_error(), words))

/* An encoded stripe. */
struct stripe {
    reknit_code *code;
    size_t shards, block_len, input_len;
    uint8_t *input, *blocks[REKNIT_MAX_SHARDS];
};

static struct stripe stripe_new(const char *spec, size_t input_len) {
    struct stripe s = {.input_len = input_len, .input = malloc(input_len)};
    for (size_t i = 0; i < input_len; i++) s.input[i] = (uint8_t)(rand() >> 8);
    SUCCEEDS(reknit_code_new(spec, &s.code));
    s.shards = reknit_code_shards(s.code);
    s.block_len = reknit_code_block_len(s.code, input_len);
    for (size_t i = 0; i < s.shards; i++) s.blocks[i] = malloc(s.block_len);
    SUCCEEDS(reknit_split(s.code, s.input, input_len, s.blocks, s.block_len));
    SUCCEEDS(reknit_encode(s.code, s.blocks, s.block_len));
    return s;
}

static void stripe_free(struct stripe *s) {
    for (size_t i = 0; i < s->shards; i++) free(s->blocks[i]);
    free(s->input);
    reknit_code_free(s->code);
}

static size_t others(const struct stripe *s, const size_t *lost, size_t lost_count, size_t *alive) {
    size_t count = 0;
    for (size_t shard = 0; shard < s->shards; shard++) {
        bool is_lost = false;
        for (size_t i = 0; i < lost_count; i++) is_lost |= lost[i] == shard;
        if (!is_lost) alive[count++] = shard;
    }
    return count;
}

static void data_ranges_hold_the_input(const struct stripe *s) {
    size_t k = reknit_code_data_shards(s->code), at = 0;
    reknit_range *ranges = malloc(k * sizeof *ranges);
    uint8_t *data_only[REKNIT_MAX_SHARDS] = {0}, *joined = malloc(s->input_len);
    SUCCEEDS(reknit_code_data_ranges(s->code, s->block_len, ranges));
    for (size_t i = 0; i < k; i++) {
        const uint8_t *block = data_only[ranges[i].shard] = s->blocks[ranges[i].shard];
        for (size_t j = 0; j < ranges[i].len; j++, at++)
            REQUIRE(block[ranges[i].offset + j] == (at < s->input_len ? s->input[at] : 0));
    }
    REQUIRE(at >= s->input_len);
    SUCCEEDS(reknit_join(s->code, data_only, s->block_len, joined, s->input_len));
    REQUIRE(memcmp(joined, s->input, s->input_len) == 0);
    free(joined);
    free(ranges);
}

/* Gives the plan only the blocks that it names, and frees it. Returns how many it made. */
static size_t run_plan(const struct stripe *s, reknit_plan *plan) {
    uint8_t *blocks[REKNIT_MAX_SHARDS] = {0};
    size_t source_count, target_count;
    const size_t *sources = reknit_plan_sources(plan, &source_count);
    const size_t *targets = reknit_plan_targets(plan, &target_count);
    for (size_t i = 0; i < source_count; i++) blocks[sources[i]] = s->blocks[sources[i]];
    for (size_t i = 0; i < target_count; i++) blocks[targets[i]] = malloc(s->block_len);
    SUCCEEDS(reknit_plan_run(plan, blocks, s->block_len));
    for (size_t i = 0; i < target_count; i++) {
        REQUIRE(memcmp(blocks[targets[i]], s->blocks[targets[i]], s->block_len) == 0);
        free(blocks[targets[i]]);
    }
    reknit_plan_free(plan);
    return target_count;
}

/* Reads only the ranges that the transfer names, as a helper with a disk would. */
static uint8_t *fetch(const struct stripe *s, const reknit_transfer *transfer) {
    size_t count = reknit_transfer_reads(transfer, s->block_len, NULL, 0);
    size_t piece_len = reknit_transfer_piece_len(transfer, s->block_len), at = 0;
    reknit_range *reads = malloc(count * sizeof *reads);
    uint8_t *block = malloc(s->block_len), *piece = malloc(piece_len);
    REQUIRE(reknit_transfer_reads(transfer, s->block_len, reads, count) == count);
    for (reknit_range *read = reads; read < reads + count; read++) {
        REQUIRE(read->shard == reknit_transfer_helper(transfer));
        memcpy(block + read->offset, s->blocks[read->shard] + read->offset, read->len);
    }
    SUCCEEDS(reknit_assist(transfer, block, s->block_len, piece, piece_len));
    if (reknit_transfer_is_verbatim(transfer)) {
        for (reknit_range *read = reads; read < reads + count; at += read++->len)
            REQUIRE(memcmp(piece + at, block + read->offset, read->len) == 0);
        REQUIRE(at == piece_len);
    }
    free(block);
    free(reads);
    return piece;
}

static void recover(const struct stripe *s, const size_t *lost, size_t lost_count) {
    size_t alive[REKNIT_MAX_SHARDS], alive_count = others(s, lost, lost_count, alive);
    reknit_plan *plan;
    REQUIRE(reknit_code_is_decodable(s->code, alive, alive_count));
    SUCCEEDS(reknit_plan_decode(s->code, alive, alive_count, &plan));
    REQUIRE(run_plan(s, plan) <= lost_count);
    SUCCEEDS(reknit_plan_rebuild(s->code, lost, lost_count, alive, alive_count, &plan));
    REQUIRE(run_plan(s, plan) == lost_count);

    reknit_repair *repair;
    uint8_t *pieces[REKNIT_MAX_SHARDS], *rebuilt[REKNIT_MAX_SHARDS];
    SUCCEEDS(reknit_repair_new(s->code, lost, lost_count, alive, NULL, alive_count, &repair));
    size_t count = reknit_repair_transfers(repair);
    REQUIRE(reknit_repair_transfer(repair, count) == NULL);
    for (size_t i = 0; i < count; i++) pieces[i] = fetch(s, reknit_repair_transfer(repair, i));
    for (size_t i = 0; i < lost_count; i++) rebuilt[i] = malloc(s->block_len);
    SUCCEEDS(reknit_regenerate(repair, pieces, rebuilt, s->block_len));
    for (size_t i = 0; i < lost_count; i++) {
        REQUIRE(memcmp(rebuilt[i], s->blocks[lost[i]], s->block_len) == 0);
        free(rebuilt[i]);
    }
    for (size_t i = 0; i < count; i++) free(pieces[i]);
    reknit_repair_free(repair);
}

static void *recover_every_shard(void *stripe) {
    const struct stripe *s = stripe;
    recover(s, NULL, 0);
    for (size_t shard = 0; shard < s->shards; shard++) {
        size_t lost[] = {shard, (shard + s->shards - 1) % s->shards};
        recover(s, lost, 1);
        recover(s, lost, 2);
    }
    REQUIRE(strcmp(reknit_last_error(), "") == 0);
    return NULL;
}

static void every_code_works_from_two_threads(void) {
    const char *specs[] = {"rs:4+2",       "rs:5+3,gen=zfec", "rs:40+3",  "clay:4+2", "clay:5+3",
                           "msr:3+3,d=4",  "mbr:3+3,d=4",     "hsrc:3+4", "lrc:6+3,groups=2",
                           "less:10+4,sub-blocks=4", "less:6+4,sub-blocks=2"};
    for (size_t i = 0; i < sizeof specs / sizeof *specs; i++) {
        struct stripe s = stripe_new(specs[i], 3001);
        REQUIRE(strcmp(reknit_code_spec(s.code), specs[i]) == 0);
        data_ranges_hold_the_input(&s);
        pthread_t threads[2];
        for (int t = 0; t < 2; t++) REQUIRE(!pthread_create(&threads[t], NULL, recover_every_shard, &s));
        for (int t = 0; t < 2; t++) REQUIRE(!pthread_join(threads[t], NULL));
        stripe_free(&s);
    }
}

static void costs_choose_the_helpers_and_handles_outlive_their_code(void) {
    struct stripe s = stripe_new("2+2", 100);
    size_t lost = 0, alive[] = {1, 2, 3};
    uint32_t costs[] = {10, 1, 1};
    reknit_repair *repair;
    SUCCEEDS(reknit_repair_new(s.code, &lost, 1, alive, costs, 3, &repair));
    reknit_code_free(s.code);
    s.code = NULL;
    REQUIRE(reknit_repair_transfers(repair) == 2);
    for (size_t i = 0; i < 2; i++) {
        const reknit_transfer *transfer = reknit_repair_transfer(repair, i);
        REQUIRE(reknit_transfer_helper(transfer) != 1);
        REQUIRE(reknit_transfer_piece_for(transfer) == REKNIT_WHOLE_BLOCK);
        free(fetch(&s, transfer));
    }
    reknit_repair_free(repair);
    stripe_free(&s);
}

static void bad_specs_are_refused(void) {
    reknit_code *code = (reknit_code *)&code;
    FAILS(reknit_code_new("msr:6+6,d=9", &code), BAD_SPEC, "msr:6+6,d=10");
    REQUIRE(code == NULL);
    FAILS(reknit_code_new("rs:200+200", &code), BAD_SPEC, "256");
    FAILS(reknit_code_new("rs:4+2,gen=mine", &code), BAD_SPEC, "mine");
    FAILS(reknit_code_new("", &code), BAD_SPEC, "spec");
    FAILS(reknit_code_new("\xff:4+2", &code), BAD_SPEC, "spec");
    FAILS(reknit_code_new(NULL, &code), BAD_ARGUMENT, "spec is NULL");
    FAILS(reknit_code_new("4+2", NULL), BAD_ARGUMENT, "is NULL");
}

static void bad_buffers_are_refused_and_left_alone(void) {
    struct stripe s = stripe_new("clay:4+2", 640);
    size_t len = s.block_len;
    uint8_t before[160], *blocks[6], spare[641] = {0};
    REQUIRE(len == sizeof before && reknit_code_sub_blocks(s.code) == 8);
    memset(s.blocks[4], 0x5A, len);
    memcpy(before, s.blocks[4], len);
    memcpy(blocks, s.blocks, sizeof blocks);

    FAILS(reknit_encode(s.code, blocks, len - 1), BAD_LENGTH, "multiple of 8");
    FAILS(reknit_encode(s.code, blocks, (size_t)-8), BAD_LENGTH, "cannot have");
    FAILS(reknit_encode(s.code, NULL, len), BAD_ARGUMENT, "blocks is NULL");
    FAILS(reknit_split(s.code, spare, 641, blocks, len), BAD_LENGTH, "641");
    FAILS(reknit_join(s.code, blocks, len, spare, 641), BAD_LENGTH, "641");
    FAILS(reknit_split(s.code, blocks[1], 10, blocks, len), BAD_ARGUMENT, "overlaps stripe");
    FAILS(reknit_join(s.code, blocks, len, NULL, 1), BAD_ARGUMENT, "stripe is NULL");
    FAILS(reknit_code_data_ranges(s.code, len, NULL), BAD_ARGUMENT, "ranges is NULL");
    blocks[5] = NULL;
    FAILS(reknit_encode(s.code, blocks, len), BAD_ARGUMENT, "blocks[5] is NULL");
    SUCCEEDS(reknit_encode(s.code, blocks, 0));
    blocks[5] = blocks[4];
    FAILS(reknit_encode(s.code, blocks, len), BAD_ARGUMENT, "blocks[5] overlaps blocks[4]");
    blocks[0] = spare + len - 1, blocks[5] = spare;
    FAILS(reknit_encode(s.code, blocks, len), BAD_ARGUMENT, "blocks[5] overlaps blocks[0]");

    reknit_transfer *transfer;
    SUCCEEDS(reknit_transfer_new(s.code, 1, 0, &transfer));
    FAILS(reknit_assist(transfer, blocks[1], len, blocks[4], len), BAD_LENGTH, "gives 80");
    reknit_transfer_free(transfer);
    REQUIRE(memcmp(before, s.blocks[4], len) == 0);

    /* Buffers may touch, and those that are only read may be the same. */
    blocks[0] = blocks[1] = spare + len;
    SUCCEEDS(reknit_encode(s.code, blocks, len));
    stripe_free(&s);
}

static void bad_shards_are_refused(void) {
    struct stripe s = stripe_new("hsrc:3+4", 30);
    size_t dependent[] = {0, 1, 2}, twice[] = {0, 1, 1, 3}, beyond[] = {0, 1, 7}, lost = 3;
    reknit_plan *plan;
    reknit_repair *repair;
    reknit_transfer *transfer;
    REQUIRE(!reknit_code_is_decodable(s.code, dependent, 3));
    FAILS(reknit_decode(s.code, dependent, 3, s.blocks, 10), UNRECOVERABLE, "would help");
    FAILS(reknit_repair_new(s.code, &lost, 1, dependent, NULL, 3, &repair), UNRECOVERABLE, "shards");
    FAILS(reknit_plan_decode(s.code, NULL, 0, &plan), UNRECOVERABLE, "shards");
    FAILS(reknit_plan_decode(s.code, NULL, 3, &plan), BAD_ARGUMENT, "alive is NULL");
    FAILS(reknit_plan_decode(s.code, twice, 4, &plan), BAD_ARGUMENT, "twice");
    FAILS(reknit_plan_decode(s.code, beyond, 3, &plan), BAD_ARGUMENT, "out of range");
    FAILS(reknit_plan_decode(s.code, twice, (size_t)-1, &plan), BAD_ARGUMENT, "the most is 256");
    FAILS(reknit_transfer_new(s.code, 2, 2, &transfer), BAD_ARGUMENT, "twice");
    FAILS(reknit_transfer_new(s.code, 7, REKNIT_WHOLE_BLOCK, &transfer), BAD_ARGUMENT, "range");
    REQUIRE(!plan && !repair && !transfer);
    stripe_free(&s);

    s = stripe_new("rs:3+1", 30);
    FAILS(reknit_decode(s.code, dependent, 2, s.blocks, 10), UNRECOVERABLE, "3");
    stripe_free(&s);
}

static void null_handles_are_harmless(void) {
    size_t count = 1;
    FAILS(reknit_encode(NULL, NULL, 0), BAD_ARGUMENT, "code is NULL");
    FAILS(reknit_plan_run(NULL, NULL, 0), BAD_ARGUMENT, "plan is NULL");
    FAILS(reknit_assist(NULL, NULL, 0, NULL, 0), BAD_ARGUMENT, "transfer is NULL");
    FAILS(reknit_regenerate(NULL, NULL, NULL, 0), BAD_ARGUMENT, "repair is NULL");
    REQUIRE(!reknit_code_spec(NULL) && !reknit_code_kernel(NULL) && !reknit_code_shards(NULL));
    REQUIRE(!reknit_plan_sources(NULL, &count) && count == 0 && !reknit_plan_targets(NULL, NULL));
    REQUIRE(!reknit_repair_transfer(NULL, 0) && !reknit_transfer_reads(NULL, 8, NULL, 0));
    reknit_code_free(NULL);
    reknit_plan_free(NULL);
    reknit_repair_free(NULL);
    reknit_transfer_free(NULL);
}

int main(void) {
    bad_specs_are_refused();
    bad_buffers_are_refused_and_left_alone();
    bad_shards_are_refused();
    null_handles_are_harmless();
    costs_choose_the_helpers_and_handles_outlive_their_code();
    every_code_works_from_two_threads();
    REQUIRE(strcmp(reknit_status_text(REKNIT_INTERNAL_ERROR), "a bug in reknit") == 0);
    REQUIRE(strcmp(reknit_status_text(-1), "unknown status") == 0);
    printf("%s\n", reknit_version());
    return 0;
}
