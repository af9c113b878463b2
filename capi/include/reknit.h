/* reknit: erasure coding with cheap repair.
 *
 * Build with `pkg-config --cflags --libs reknit`. This header is C99, and also C++.
 *
 * Words.   A code turns one stripe of input into n equally long blocks, one for each shard. In a
 *          repair, helpers send pieces, from which a newcomer regenerates the lost blocks.
 * Errors.  A call that returns a reknit_status other than REKNIT_OK has written to no buffer,
 *          and has set the handle that it was to make to NULL. Calls that return something else
 *          cannot fail; given a NULL handle, they return 0, false or NULL.
 * Memory.  Buffers are the caller's, need no alignment, and are not used after a call returns.
 *          A buffer that a call writes must overlap no other that it uses. Each handle that a
 *          call makes is the caller's, to be freed once; handles can be freed in any order, and
 *          freeing NULL does nothing. Running out of memory aborts the process.
 * Threads. Handles never change, so any number of threads can use one at once, until it is
 *          freed. All work happens on the calling thread.
 * Damage.  Blocks carry no checksums. Check them first, and leave a damaged one out of `alive`.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#ifndef REKNIT_H
#define REKNIT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The most shards that a code has, and the most transfers in a repair. */
#define REKNIT_MAX_SHARDS 256

/* The library's version, such as "0.1.0". */
const char *reknit_version(void);

/* ---- Errors ---- */

/* Later versions may add values. */
typedef int reknit_status;
enum {
    REKNIT_OK = 0,
    /* A NULL pointer, overlapping buffers, or a shard that is out of range or named twice. */
    REKNIT_BAD_ARGUMENT = 1,
    /* A spec that cannot be parsed, or that is outside its family's limits. */
    REKNIT_BAD_SPEC = 2,
    /* A length that is no multiple of the code's sub-blocks, or too much input for the blocks. */
    REKNIT_BAD_LENGTH = 3,
    /* The surviving shards do not determine what was asked for. */
    REKNIT_UNRECOVERABLE = 4,
    /* A bug in reknit. Unlike after other errors, outputs may have been written in part. */
    REKNIT_INTERNAL_ERROR = 5
};

/* A short, constant description of any status. */
const char *reknit_status_text(reknit_status status);

/* The full cause of this thread's latest error, in UTF-8, or "" if it has had none. The text
 * lasts until the thread's next error or its end. */
const char *reknit_last_error(void);

/* ---- Codes ---- */

typedef struct reknit_code reknit_code;

/* Makes the code that `spec` names, such as "rs:10+4", "rs:10+4,gen=backblaze", "clay:10+4",
 * "less:10+4", "lrc:12+4,groups=2", "msr:6+6,d=10", "mbr:6+6,d=10" or "hsrc:3+4". */
reknit_status reknit_code_new(const char *spec, reknit_code **code);
void reknit_code_free(reknit_code *code);

/* The spec in its standard form, which is what to store. The text lasts as long as `code`. */
const char *reknit_code_spec(const reknit_code *code);
/* The instruction set in use, such as "avx2-gfni". The text lasts as long as `code`. */
const char *reknit_code_kernel(const reknit_code *code);
/* n: all shards. They are numbered from 0. */
size_t reknit_code_shards(const reknit_code *code);
/* k: the shards that hold the input. */
size_t reknit_code_data_shards(const reknit_code *code);
/* Every `block_len` must be a multiple of this. It is 1 for rs, lrc and hsrc. */
size_t reknit_code_sub_blocks(const reknit_code *code);
/* The smallest `block_len` whose stripe holds `stripe_len` bytes of input. */
size_t reknit_code_block_len(const reknit_code *code, size_t stripe_len);
/* Whether the input can be had from the shards `alive`. For lrc, hsrc and gen=isal-vandermonde,
 * k of them are not always enough. */
bool reknit_code_is_decodable(const reknit_code *code, const size_t *alive, size_t alive_count);

/* Bytes of one shard's block. */
typedef struct reknit_range {
    size_t shard;
    size_t offset;
    size_t len;
} reknit_range;

/* Writes k `ranges`: where the input lies in the blocks, unchanged and in its own order. Using
 * them saves the copies that reknit_split and reknit_join make. For rs, lrc, msr, clay and less
 * they are the first k blocks, whole. */
reknit_status reknit_code_data_ranges(const reknit_code *code, size_t block_len,
                                      reknit_range *ranges);

/* ---- Encoding and decoding ----
 *
 * `blocks` is a list of n pointers, in shard order, each to `block_len` bytes. Entries that a
 * call neither reads nor writes may be NULL. */

/* Copies `stripe` into the data ranges, and fills the rest of those with zeros. */
reknit_status reknit_split(const reknit_code *code, const void *stripe, size_t stripe_len,
                           uint8_t *const *blocks, size_t block_len);

/* Computes all bytes outside the data ranges from those inside. */
reknit_status reknit_encode(const reknit_code *code, uint8_t *const *blocks, size_t block_len);

/* Restores the blocks that hold input and are not among `alive`. This is reknit_plan_decode and
 * one reknit_plan_run; when many stripes lack the same shards, keep the plan instead. */
reknit_status reknit_decode(const reknit_code *code, const size_t *alive, size_t alive_count,
                            uint8_t *const *blocks, size_t block_len);

/* Fills `stripe` from the data ranges. It only reads the blocks. */
reknit_status reknit_join(const reknit_code *code, uint8_t *const *blocks, size_t block_len,
                          void *stripe, size_t stripe_len);

/* A prepared computation of some blocks from other whole blocks, for any `block_len`. */
typedef struct reknit_plan reknit_plan;

/* Makes a plan for the blocks that hold input and are not among `alive`. */
reknit_status reknit_plan_decode(const reknit_code *code, const size_t *alive, size_t alive_count,
                                 reknit_plan **plan);
/* Makes a plan for the blocks `wanted`, data or parity, from as few of `alive` as it can,
 * preferring the earlier entries. */
reknit_status reknit_plan_rebuild(const reknit_code *code, const size_t *wanted,
                                  size_t wanted_count, const size_t *alive, size_t alive_count,
                                  reknit_plan **plan);
void reknit_plan_free(reknit_plan *plan);

/* The shards whose blocks the plan reads, and those whose blocks it writes. Each call stores the
 * list's length in `count`. The lists last as long as `plan`. */
const size_t *reknit_plan_sources(const reknit_plan *plan, size_t *count);
const size_t *reknit_plan_targets(const reknit_plan *plan, size_t *count);

reknit_status reknit_plan_run(const reknit_plan *plan, uint8_t *const *blocks, size_t block_len);

/* ---- Repair: a helper's end ---- */

/* What one helper reads, computes and sends. Two numbers name it, `helper` and `piece_for`, and
 * they are all that a newcomer has to tell a helper on another machine. */
typedef struct reknit_transfer reknit_transfer;

/* The `piece_for` of a piece that is the helper's whole block. */
#define REKNIT_WHOLE_BLOCK SIZE_MAX

/* Makes the transfer from shard `helper` towards the lost shard `piece_for`. */
reknit_status reknit_transfer_new(const reknit_code *code, size_t helper, size_t piece_for,
                                  reknit_transfer **transfer);
void reknit_transfer_free(reknit_transfer *transfer);

size_t reknit_transfer_helper(const reknit_transfer *transfer);
size_t reknit_transfer_piece_for(const reknit_transfer *transfer);
/* The bytes that the helper sends. */
size_t reknit_transfer_piece_len(const reknit_transfer *transfer, size_t block_len);
/* Returns how many ranges of its block the helper needs, and writes the first `capacity` of them
 * to `ranges`, in order. To only count them, pass NULL and 0. */
size_t reknit_transfer_reads(const reknit_transfer *transfer, size_t block_len,
                             reknit_range *ranges, size_t capacity);
/* Whether the piece is just those ranges end to end, so that any store which serves byte ranges
 * can be the helper. */
bool reknit_transfer_is_verbatim(const reknit_transfer *transfer);

/* Computes the piece, whose length must be reknit_transfer_piece_len. Of the helper's `block` it
 * looks only at the ranges that reknit_transfer_reads names. */
reknit_status reknit_assist(const reknit_transfer *transfer, const uint8_t *block,
                            size_t block_len, uint8_t *piece, size_t piece_len);

/* ---- Repair: the newcomer's end ---- */

/* The cheapest way to get some lost blocks back, for any stripe and any `block_len`. */
typedef struct reknit_repair reknit_repair;

/* Works out a repair without touching any block. `costs` is NULL, or has the relative cost of a
 * byte from each of `alive`; among equals, the earlier entries are preferred. Where regenerating
 * is impossible or dearer, the repair fetches whole blocks. */
reknit_status reknit_repair_new(const reknit_code *code, const size_t *lost, size_t lost_count,
                                const size_t *alive, const uint32_t *costs, size_t alive_count,
                                reknit_repair **repair);
void reknit_repair_free(reknit_repair *repair);

/* The number of pieces to fetch. With several losses, one helper may send more than one. */
size_t reknit_repair_transfers(const reknit_repair *repair);
/* One of them, or NULL past the last. It belongs to `repair`: do not free it. */
const reknit_transfer *reknit_repair_transfer(const reknit_repair *repair, size_t index);

/* Computes the lost blocks. `pieces` has one piece for each transfer, in their order, and is only
 * read. `rebuilt` has one block for each shard of `lost`, in that order. */
reknit_status reknit_regenerate(const reknit_repair *repair, uint8_t *const *pieces,
                                uint8_t *const *rebuilt, size_t block_len);

#ifdef __cplusplus
}
#endif

#endif /* REKNIT_H */
