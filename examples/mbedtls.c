/*
 * Runs cryptographic jobs and prints a SHA-256 digest of each result. The input's first line seeds
 * the random numbers; each later line names a job and gives its settings (bits, size, count).
 */
#include "examples/driver.h"

#include <mbedtls/aes.h>
#include <mbedtls/gcm.h>
#include <mbedtls/hmac_drbg.h>
#include <mbedtls/rsa.h>
#include <mbedtls/sha256.h>
#include <mbedtls/version.h>
#include <stdio.h>
#include <string.h>

/* Version 3 dropped the arguments that say which half of a key to use. */
#if MBEDTLS_VERSION_MAJOR >= 3
#define ONLY_BEFORE_3(...)
#define SHA256 mbedtls_sha256
#define RSA_INIT(rsa) mbedtls_rsa_init(rsa)
#define RSA_FIELD(name) MBEDTLS_PRIVATE(name)
#else
#define ONLY_BEFORE_3(...) __VA_ARGS__,
#define SHA256 mbedtls_sha256_ret
#define RSA_INIT(rsa) mbedtls_rsa_init(rsa, MBEDTLS_RSA_PKCS_V15, 0)
#define RSA_FIELD(name) name
#endif

enum { MESSAGE_BYTES = 4096, DIGEST_BYTES = 32, RSA_EXPONENT = 65537 };

typedef struct {
    mbedtls_hmac_drbg_context random;
    mbedtls_rsa_context rsa;
    uint8_t key[DIGEST_BYTES];
    uint8_t message[MESSAGE_BYTES]; /* each job reads it and leaves its result in it */
    size_t size_bytes;
    unsigned key_bits;
} Session;

static void check(int status)
{
    if (status != 0)
        driver_fail("a cryptographic operation failed");
}

static void hash(Session *session)
{
    check(SHA256(session->message, session->size_bytes, session->message, 0));
}

static void encrypt_cbc(Session *session)
{
    uint8_t vector[16] = {0};
    mbedtls_aes_context aes;
    mbedtls_aes_init(&aes);
    check(mbedtls_aes_setkey_enc(&aes, session->key, session->key_bits));
    check(mbedtls_aes_crypt_cbc(&aes, MBEDTLS_AES_ENCRYPT, session->size_bytes, vector,
                                session->message, session->message));
    mbedtls_aes_free(&aes);
}

static void encrypt_gcm(Session *session)
{
    uint8_t nonce[12];
    uint8_t tag[16];
    mbedtls_gcm_context gcm;
    mbedtls_gcm_init(&gcm);
    check(mbedtls_hmac_drbg_random(&session->random, nonce, sizeof nonce));
    check(mbedtls_gcm_setkey(&gcm, MBEDTLS_CIPHER_ID_AES, session->key, session->key_bits));
    check(mbedtls_gcm_crypt_and_tag(&gcm, MBEDTLS_GCM_ENCRYPT, session->size_bytes, nonce,
                                    sizeof nonce, NULL, 0, session->message, session->message,
                                    sizeof tag, tag));
    memcpy(session->message, tag, sizeof tag);
    mbedtls_gcm_free(&gcm);
}

#if MBEDTLS_VERSION_MAJOR >= 3
/* Its own generator refuses keys as short as the inputs', which keep the runs short. */
static void generate_key(Session *session)
{
    mbedtls_mpi parts[3];
    for (size_t i = 0; i < 3; i++)
        mbedtls_mpi_init(&parts[i]);
    for (size_t i = 0; i < 2; i++)
        check(mbedtls_mpi_gen_prime(&parts[i], session->key_bits / 2, 0, mbedtls_hmac_drbg_random,
                                    &session->random));
    check(mbedtls_mpi_lset(&parts[2], RSA_EXPONENT));
    mbedtls_rsa_free(&session->rsa);
    mbedtls_rsa_init(&session->rsa);
    check(mbedtls_rsa_import(&session->rsa, NULL, &parts[0], &parts[1], NULL, &parts[2]));
    check(mbedtls_rsa_complete(&session->rsa));
    for (size_t i = 0; i < 3; i++)
        mbedtls_mpi_free(&parts[i]);
}
#else
static void generate_key(Session *session)
{
    check(mbedtls_rsa_gen_key(&session->rsa, mbedtls_hmac_drbg_random, &session->random,
                              session->key_bits, RSA_EXPONENT));
}
#endif

static void make_rsa_key(Session *session)
{
    generate_key(session);
    check(mbedtls_mpi_write_binary(&session->rsa.RSA_FIELD(N), session->message,
                                   session->rsa.RSA_FIELD(len)));
}

static void sign_and_verify(Session *session)
{
    uint8_t digest[DIGEST_BYTES];
    check(SHA256(session->message, session->size_bytes, digest, 0));
    check(mbedtls_rsa_pkcs1_sign(&session->rsa, mbedtls_hmac_drbg_random, &session->random,
                                 ONLY_BEFORE_3(MBEDTLS_RSA_PRIVATE) MBEDTLS_MD_SHA256, DIGEST_BYTES,
                                 digest, session->message));
    check(mbedtls_rsa_pkcs1_verify(&session->rsa,
                                   ONLY_BEFORE_3(NULL, NULL, MBEDTLS_RSA_PUBLIC) MBEDTLS_MD_SHA256,
                                   DIGEST_BYTES, digest, session->message));
}

static void wrap_and_unwrap_key(Session *session)
{
    size_t key_bytes = 0;
    check(mbedtls_rsa_pkcs1_encrypt(&session->rsa, mbedtls_hmac_drbg_random, &session->random,
                                    ONLY_BEFORE_3(MBEDTLS_RSA_PUBLIC) sizeof session->key,
                                    session->key, session->message));
    check(mbedtls_rsa_pkcs1_decrypt(&session->rsa, mbedtls_hmac_drbg_random, &session->random,
                                    ONLY_BEFORE_3(MBEDTLS_RSA_PRIVATE) & key_bytes,
                                    session->message, session->key, sizeof session->key));
}

static const struct {
    const char *name;
    void (*run)(Session *session);
} jobs[] = {
    {"sha256", hash},          {"aes-cbc", encrypt_cbc},      {"aes-gcm", encrypt_gcm},
    {"rsa-key", make_rsa_key}, {"rsa-sign", sign_and_verify}, {"rsa-wrap", wrap_and_unwrap_key},
};

static size_t find_job(const char *line)
{
    for (size_t i = 0; i < sizeof jobs / sizeof *jobs; i++)
        if (strncmp(line, jobs[i].name, strlen(jobs[i].name)) == 0)
            return i;
    driver_fail("unknown job");
}

static void run_line(Session *session, const char *line)
{
    size_t job = find_job(line);
    session->key_bits = (unsigned)driver_setting(line, "bits");
    session->size_bytes = (size_t)driver_setting(line, "size");
    if (session->size_bytes > MESSAGE_BYTES || session->key_bits > MESSAGE_BYTES)
        driver_fail("the size or the key is too large");
    for (int left = driver_setting(line, "count"); left > 0; left--)
        jobs[job].run(session);

    uint8_t digest[DIGEST_BYTES];
    check(SHA256(session->message, MESSAGE_BYTES, digest, 0));
    for (size_t i = 0; i < sizeof digest; i++)
        printf("%02x", digest[i]);
    printf("  %s\n", line);
}

int main(int argc, char **argv)
{
    static Session session;
    Input input = driver_read_input(argc, argv);
    const char *seed = driver_take_line(&input);
    mbedtls_hmac_drbg_init(&session.random);
    RSA_INIT(&session.rsa);
    check(mbedtls_hmac_drbg_seed_buf(&session.random, mbedtls_md_info_from_type(MBEDTLS_MD_SHA256),
                                     (const uint8_t *)seed, strlen(seed)));
    check(mbedtls_hmac_drbg_random(&session.random, session.key, sizeof session.key));
    while (input.size_bytes > 0)
        run_line(&session, driver_take_line(&input));
    mbedtls_rsa_free(&session.rsa);
    mbedtls_hmac_drbg_free(&session.random);
    return 0;
}
