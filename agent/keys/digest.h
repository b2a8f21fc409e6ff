/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* HTTP Digest with MD5 (RFC 2617), and Digest AKA (RFC 3310) on top of it. */
#ifndef BEST_KEYS_DIGEST_H
#define BEST_KEYS_DIGEST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "keys/aka.h"
#include "keys/base64.h"

#define DIGEST_HEADER_SIZE 2048
#define DIGEST_HEX_SIZE 33
#define DIGEST_AKA_ALGORITHM "AKAv1-MD5"
#define DIGEST_AUTH_INT "auth-int"

enum digest_header {
	DIGEST_CHALLENGE, /* WWW-Authenticate */
	DIGEST_CREDENTIALS, /* Authorization */
	DIGEST_INFO, /* Authentication-Info, which names no scheme. */
};

/* Each is without its quotes, or NULL if it is absent. */
struct digest {
	const char *username;
	const char *realm;
	const char *nonce;
	const char *uri;
	const char *algorithm;
	const char *qop; /* In a challenge, a list. */
	const char *nc;
	const char *cnonce;
	const char *response;
	const char *rspauth;
	const char *opaque;
	const char *auts;
	const char *stale;
};

/*
 * Returns NULL, or what is wrong with the header's value, which may be NULL.
 * The results point into the buffer, and hold no control characters. Unknown
 * parameters are skipped, and which ones are needed is for the caller to say.
 */
const char *digest_parse(struct digest *digest, enum digest_header header,
			 const char *value, char buffer[DIGEST_HEADER_SIZE]);

/* Gives -EINVAL for a value that a header cannot carry, or -EMSGSIZE. */
int digest_write(const struct digest *digest, enum digest_header header,
		 char value[DIGEST_HEADER_SIZE]);

/* Whether a challenge's list of qops, which may be NULL, has this one. */
bool digest_offers_qop(const char *list, const char *qop);

/* What is hashed beside the parameters. */
struct digest_input {
	/* In Digest AKA this is RES, or nothing when auts is sent. */
	const void *password;
	size_t password_len;
	const char *method; /* For rspauth, "". */
	const void *body; /* For rspauth, that of the response. */
	size_t body_len;
};

/*
 * Computes response or rspauth from the credentials. Gives -EINVAL unless they
 * have username, realm, nonce, uri, nc, cnonce and a qop of auth or auth-int.
 */
int digest_compute(const struct digest *credentials,
		   const struct digest_input *input, char hex[DIGEST_HEX_SIZE]);

/* Compares in constant time. What is stated may be NULL. */
bool digest_verify(const struct digest *credentials,
		   const struct digest_input *input, const char *stated);

#define DIGEST_AKA_DATA_MAX 160
#define DIGEST_AKA_NONCE_SIZE \
	BASE64_SIZE(AKA_RAND_LEN + AKA_AUTN_LEN + DIGEST_AKA_DATA_MAX)
#define DIGEST_AUTS_SIZE BASE64_SIZE(AKA_AUTS_LEN)

/* The server's own data, 0 to DIGEST_AKA_DATA_MAX octets, follows AUTN. */
int digest_aka_nonce(const uint8_t rand[AKA_RAND_LEN],
		     const uint8_t autn[AKA_AUTN_LEN], const void *data,
		     size_t data_len, char nonce[DIGEST_AKA_NONCE_SIZE]);

/* Both give -EINVAL for NULL or malformed text. Server data is skipped. */
int digest_aka_nonce_parse(const char *nonce, uint8_t rand[AKA_RAND_LEN],
			   uint8_t autn[AKA_AUTN_LEN]);
int digest_auts_parse(const char *text, uint8_t auts[AKA_AUTS_LEN]);

#endif
