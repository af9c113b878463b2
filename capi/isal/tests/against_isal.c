/* Makes the same calls on two libraries, ISA-L and its stand-in, and compares every byte.
 *
 *   against_isal /usr/lib/x86_64-linux-gnu/libisal.so.2 DIR/libisal.so.2
 *
 * The prototypes come from the real library's headers. Compile with -DMINOR=30 for ISA-L 2.30. */
#include <dlfcn.h>
#include <isa-l/erasure_code.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if MINOR >= 31
#define SINCE_2_31(...) __VA_ARGS__
#else
#define SINCE_2_31(...)
#endif

/* From 2.32, gf_vect_mul_init's layout depends on the processor, as ec_init_tables's does. */
#if MINOR >= 32
#define SINCE_2_32(...) __VA_ARGS__
#define PLAIN_INIT gf_vect_mul_init_base
#else
#define SINCE_2_32(...)
#define PLAIN_INIT gf_vect_mul_init
#endif

#define FUNCTIONS(X)                                                                       \
    X(ec_init_tables) X(ec_encode_data) X(ec_encode_data_base) X(ec_encode_data_update)    \
    X(ec_encode_data_update_base) X(gf_vect_dot_prod) X(gf_vect_dot_prod_base)             \
    X(gf_vect_mad) X(gf_vect_mad_base) X(gf_vect_mul) X(gf_vect_mul_base)                  \
    X(gf_vect_mul_init) X(gf_mul) X(gf_inv) X(gf_gen_rs_matrix) X(gf_gen_cauchy1_matrix)   \
    X(gf_invert_matrix) SINCE_2_31(X(ec_init_tables_base)) SINCE_2_32(X(gf_vect_mul_init_base))

enum { MAX_BUFFERS = 300, GUARD = 64 };

struct library {
#define DECLARE(name) __typeof__(name) *name;
    FUNCTIONS(DECLARE)
};

static struct library libraries[2];
static long comparisons;

static void fail(const char *what, const char *why) {
    fprintf(stderr, "%s: %s\n", what, why);
    exit(1);
}

static struct library load(const char *path) {
    struct library library;
    void *handle = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!handle) fail(path, dlerror());
#define LOAD(name) \
    if (!(library.name = dlsym(handle, #name))) fail(path, "has no " #name);
    FUNCTIONS(LOAD)
    return library;
}

static unsigned char *random_bytes(size_t len) {
    void *memory;
    if (posix_memalign(&memory, 64, len + 1)) fail("posix_memalign", "out of memory");
    unsigned char *bytes = memory;
    for (size_t i = 0; i < len; i++) bytes[i] = (unsigned char)(rand() >> 8);
    return bytes;
}

/* Runs CALL on each library, as `lib`, with `out` pointing at the same `len` random bytes, and
 * compares those and the bytes on either side. */
#define COMPARE(len, ...)                                                         \
    do {                                                                          \
        size_t whole = (size_t)(len) + 2 * GUARD;                                 \
        unsigned char *areas[2] = {random_bytes(whole), random_bytes(whole)};     \
        memcpy(areas[1], areas[0], whole);                                        \
        for (int side = 0; side < 2; side++) {                                    \
            const struct library *lib = &libraries[side];                         \
            unsigned char *out = areas[side] + GUARD;                             \
            __VA_ARGS__;                                                          \
        }                                                                         \
        if (memcmp(areas[0], areas[1], whole)) fail(#__VA_ARGS__, "bytes differ"); \
        free(areas[0]);                                                           \
        free(areas[1]);                                                           \
        comparisons++;                                                            \
    } while (0)

/* Cuts `area` into `count` buffers. The list lasts until the next call. */
static unsigned char **cut(unsigned char *area, int count, int len) {
    static unsigned char *buffers[MAX_BUFFERS];
    for (int i = 0; i < count; i++) buffers[i] = area + (size_t)i * len;
    return buffers;
}

static void compare_elements(void) {
    for (int a = 0; a < 256; a++) {
        COMPARE(256, for (int b = 0; b < 256; b++) out[b] = lib->gf_mul(a, b));
        COMPARE(1, *out = lib->gf_inv(a));
        COMPARE(32, lib->PLAIN_INIT(a, out));
        COMPARE(32, lib->gf_vect_mul_init(a, out); memset(out, 0, 32));
    }
}

static void compare_matrices(void) {
    for (int k = 1; k < 256; k += 1 + k / 8) {
        for (int n = k; n <= 256; n += 1 + n / 2) {
            COMPARE(n * k, lib->gf_gen_rs_matrix(out, n, k));
            COMPARE(n * k, lib->gf_gen_cauchy1_matrix(out, n, k));
        }
    }
    int singular = 0, trials = 2000;
    for (int trial = 0; trial < trials; trial++) {
        int n = 1 + rand() % 40, status = 0;
        unsigned char *matrix = random_bytes(n * n), *copy = random_bytes(n * n);
        /* Matrices of zeros and ones are often singular, and need their rows swapped. */
        for (int i = 0; trial % 2 && i < n * n; i++) matrix[i] &= 1;
        COMPARE(n * n + 1, memcpy(copy, matrix, n * n);
                out[0] = status = lib->gf_invert_matrix(copy, out + 1, n);
                if (status) memset(out + 1, 0, n * n));
        singular += status != 0;
        free(matrix);
        free(copy);
    }
    if (singular == 0 || singular == trials) fail("gf_invert_matrix", "one outcome never arose");
}

/* Each library uses its own tables, whose layout differs between versions of ISA-L. */
static void compare_products(int k, int rows, int len, unsigned char *matrix) {
    unsigned char *data = random_bytes((size_t)k * len), *inputs[MAX_BUFFERS];
    unsigned char *tables = random_bytes(32 * k * rows), *plain = random_bytes(32 * k * rows);
    int index = rand() % k;
    memcpy(inputs, cut(data, k, len), k * sizeof *inputs);
    for (int i = 0; i < k * rows; i++) libraries[0].PLAIN_INIT(matrix[i], plain + 32 * i);

#define OWN_TABLES (lib->ec_init_tables(k, rows, matrix, tables), tables)
#define OWN_ENTRY (lib->gf_vect_mul_init(matrix[0], tables), tables)
#define ROW_TABLES (MINOR >= 32 ? OWN_TABLES : plain)
#define OUTPUTS cut(out, rows, len)
    /* Only the bytes around the tables are compared. */
    COMPARE(32 * k * rows, lib->ec_init_tables(k, rows, matrix, out);
            memset(out, 0, 32 * k * rows));
    SINCE_2_31(COMPARE(32 * k * rows, lib->ec_init_tables_base(k, rows, matrix, out));)
    COMPARE(rows * len, lib->ec_encode_data(len, k, rows, OWN_TABLES, inputs, OUTPUTS));
    COMPARE(rows * len,
            lib->ec_encode_data_update(len, k, rows, index, OWN_TABLES, data, OUTPUTS));
    COMPARE(rows * len, lib->ec_encode_data_base(len, k, rows, plain, inputs, OUTPUTS));
    COMPARE(rows * len, lib->ec_encode_data_update_base(len, k, rows, index, plain, data, OUTPUTS));
    COMPARE(len, lib->gf_vect_dot_prod_base(len, k, plain, inputs, out));
    COMPARE(len, lib->gf_vect_mad_base(len, k, index, plain, data, out));
    if (len >= 64) {
        COMPARE(len, lib->gf_vect_dot_prod(len, k, ROW_TABLES, inputs, out));
        COMPARE(len, lib->gf_vect_mad(len, k, index, ROW_TABLES, data, out));
    }
    if (len > 0 && len % 32 == 0) {
        COMPARE(len + 1, out[len] = lib->gf_vect_mul(len, OWN_ENTRY, data, out));
        COMPARE(len + 1, out[len] = lib->gf_vect_mul(len, OWN_ENTRY, out, out));
        COMPARE(len + 1, SINCE_2_31(out[len] =) lib->gf_vect_mul_base(len, plain, data, out));
    } else if (MINOR == 30) {
        COMPARE(len, lib->gf_vect_mul_base(len, plain, data, out));
    } else {
        /* ISA-L refuses these lengths. The stand-in says the same, but multiplies. */
        SINCE_2_31(COMPARE(len + 1, out[len] = lib->gf_vect_mul_base(len, plain, data, out);
                           memset(out, 0, len));)
    }
    free(data);
    free(tables);
    free(plain);
}

static void compare_shape(int k, int rows, int len) {
    unsigned char *matrix = random_bytes((k + rows) * k);
    compare_products(k, rows, len, matrix);
    /* The stand-in has loops of its own for these two. */
    libraries[0].gf_gen_cauchy1_matrix(matrix, k + rows, k);
    compare_products(k, rows, len, matrix + k * k);
    for (int i = 0; i < k * rows; i++) matrix[i] = rand() >> 8 & 1;
    compare_products(k, rows, len, matrix);
    free(matrix);
}

int main(int argc, char **argv) {
    if (argc != 3) fail("usage", "against_isal REAL STAND_IN");
    libraries[0] = load(argv[1]);
    libraries[1] = load(argv[2]);
    if (libraries[0].gf_mul == libraries[1].gf_mul) fail(argv[2], "is the same library");

    compare_elements();
    compare_matrices();
    for (int len = 0; len <= 300; len++) compare_shape(1 + rand() % 20, 1 + rand() % 14, len);
    const int shapes[][2] = {{1, 1}, {4, 2}, {10, 4}, {17, 3}, {8, 8}, {16, 7}, {32, 32}};
    for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++) {
        compare_shape(shapes[i][0], shapes[i][1], 16384);
        compare_shape(shapes[i][0], shapes[i][1], 9001);
    }
    compare_shape(128, 128, 200);
    compare_shape(MAX_BUFFERS, 3, 96);
    compare_shape(3, MAX_BUFFERS, 96);
    printf("%ld comparisons with ISA-L 2.%d agree\n", comparisons, MINOR);
    return 0;
}
