// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/digest.h"

#include <ctype.h>
#include <errno.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <string.h>
#include <strings.h>

#include "base/hex.h"
#include "base/octets.h"
#include "base/util.h"
#include "keys/kdf.h"

#define SCHEME "Digest"
#define BLANKS " \t"
#define MD5_LEN 16

#define PARAMETER(name, quoted)                              \
	{                                                    \
#name, offsetof(struct digest, name), quoted \
	}
#define TEXT(text) ((struct kdf_param){ (text), strlen(text) })

static const struct parameter {
	const char *name;
	size_t offset;
	bool quoted;
} parameters[] = {
	PARAMETER(username, true),   PARAMETER(realm, true),
	PARAMETER(nonce, true),	     PARAMETER(uri, true),
	PARAMETER(algorithm, false), PARAMETER(qop, false),
	PARAMETER(nc, false),	     PARAMETER(cnonce, true),
	PARAMETER(response, true),   PARAMETER(rspauth, true),
	PARAMETER(opaque, true),     PARAMETER(auts, true),
	PARAMETER(stale, false),
};

static size_t token_len(const char *text)
{
	return strspn(text, "abcdefghijklmnopqrstuvwxyz0123456789"
			    "ABCDEFGHIJKLMNOPQRSTUVWXYZ!#$%&'*+-.^_`|~");
}

static bool is_control(char c)
{
	return (unsigned char)c < ' ' || c == 0x7f;
}

/* Copies a token or quoted string to *to. Returns what follows it, or NULL. */
static const char *read_value(const char *at, char **to)
{
	size_t len = token_len(at);

	if (*at != '"') {
		*to = mempcpy(*to, at, len);
		*(*to)++ = '\0';
		return len ? at + len : NULL;
	}
	for (at++; *at != '"'; at++) {
		at += *at == '\\';
		if (is_control(*at))
			return NULL;
		*(*to)++ = *at;
	}
	*(*to)++ = '\0';
	return at + 1;
}

static const char **field_named(struct digest *digest, const char *name,
				size_t len)
{
	for (size_t i = 0; i < ARRAY_SIZE(parameters); i++) {
		if (strlen(parameters[i].name) == len &&
		    !strncasecmp(parameters[i].name, name, len))
			return (void *)((char *)digest + parameters[i].offset);
	}
	return NULL;
}

const char *digest_parse(struct digest *digest, enum digest_header header,
			 const char *value, char buffer[DIGEST_HEADER_SIZE])
{
	const char **field;
	size_t len;

	*digest = (struct digest){};
	if (!value)
		return "it is missing";
	if (strlen(value) >= DIGEST_HEADER_SIZE)
		return "it is too long";
	value += strspn(value, BLANKS);
	if (header != DIGEST_INFO) {
		len = token_len(value);
		if (len != strlen(SCHEME) ||
		    strncasecmp(value, SCHEME, len) != 0)
			return "its scheme is not Digest";
		value += len;
	}
	while (*(value += strspn(value, BLANKS ","))) {
		len = token_len(value);
		field = field_named(digest, value, len);
		value += len + strspn(value + len, BLANKS);
		if (!len || *value++ != '=')
			return "a parameter has no name or no value";
		if (field && *field)
			return "a parameter is repeated";
		if (field)
			*field = buffer;
		value = read_value(value + strspn(value, BLANKS), &buffer);
		if (!value)
			return "a value is malformed";
		value += strspn(value, BLANKS);
		if (*value && *value != ',')
			return "a comma is missing";
	}
	return NULL;
}

static void put(struct writer *writer, const char *text)
{
	write_octets(writer, text, strlen(text));
}

static bool write_value(struct writer *writer, const char *value, bool quoted)
{
	if (!quoted) {
		put(writer, value);
		return *value && !value[token_len(value)];
	}
	put(writer, "\"");
	for (; *value && !is_control(*value); value++) {
		if (*value == '"' || *value == '\\')
			put(writer, "\\");
		write_octets(writer, value, 1);
	}
	put(writer, "\"");
	return !*value;
}

int digest_write(const struct digest *digest, enum digest_header header,
		 char value[DIGEST_HEADER_SIZE])
{
	struct writer writer = { (uint8_t *)value, .size = DIGEST_HEADER_SIZE };
	const char *separator = "", *const * field;
	bool quoted;

	if (header != DIGEST_INFO)
		put(&writer, SCHEME " ");
	for (size_t i = 0; i < ARRAY_SIZE(parameters); i++) {
		field = (const void *)((const char *)digest +
				       parameters[i].offset);
		if (!*field)
			continue;
		put(&writer, separator);
		put(&writer, parameters[i].name);
		put(&writer, "=");
		quoted = parameters[i].quoted ||
			 (field == &digest->qop && header == DIGEST_CHALLENGE);
		if (!write_value(&writer, *field, quoted))
			return -EINVAL;
		separator = ", ";
	}
	write_number(&writer, 0, 1);
	return writer.failed ? -EMSGSIZE : 0;
}

bool digest_offers_qop(const char *list, const char *qop)
{
	size_t len;

	for (; list && *(list += strspn(list, BLANKS ",")); list += len) {
		len = strcspn(list, BLANKS ",");
		if (len == strlen(qop) && !strncasecmp(list, qop, len))
			return true;
	}
	return false;
}

/* The MD5 of the parts with colons between them, in hex. */
static bool hash(char hex[DIGEST_HEX_SIZE], const struct kdf_param *parts,
		 size_t count)
{
	EVP_MD_CTX *md5 = EVP_MD_CTX_new();
	bool ok = md5 && EVP_DigestInit_ex(md5, EVP_md5(), NULL);
	uint8_t sum[MD5_LEN] = {};

	for (size_t i = 0; ok && i < count; i++)
		ok = (!i || EVP_DigestUpdate(md5, ":", 1)) &&
		     EVP_DigestUpdate(md5, parts[i].data, parts[i].len);
	ok = ok && EVP_DigestFinal_ex(md5, sum, NULL);
	EVP_MD_CTX_free(md5);
	hex_encode(hex, sum, sizeof(sum));
	explicit_bzero(sum, sizeof(sum));
	return ok;
}

static bool combine(const struct digest *d, const struct digest_input *input,
		    bool with_body, char hex[DIGEST_HEX_SIZE])
{
	char a1[DIGEST_HEX_SIZE], a2[DIGEST_HEX_SIZE], sum[DIGEST_HEX_SIZE];
	const struct kdf_param body = { input->body, input->body_len };
	const struct kdf_param secret[] = {
		TEXT(d->username),
		TEXT(d->realm),
		{ input->password, input->password_len },
	};
	const struct kdf_param request[] = {
		TEXT(input->method),
		TEXT(d->uri),
		{ sum, sizeof(sum) - 1 },
	};
	const struct kdf_param all[] = {
		{ a1, sizeof(a1) - 1 }, TEXT(d->nonce), TEXT(d->nc),
		TEXT(d->cnonce),	TEXT(d->qop),	{ a2, sizeof(a2) - 1 },
	};
	bool ok = hash(sum, &body, 1) && hash(a1, secret, ARRAY_SIZE(secret)) &&
		  hash(a2, request, with_body ? 3 : 2) &&
		  hash(hex, all, ARRAY_SIZE(all));

	explicit_bzero(a1, sizeof(a1));
	return ok;
}

int digest_compute(const struct digest *credentials,
		   const struct digest_input *input, char hex[DIGEST_HEX_SIZE])
{
	const struct digest *d = credentials;
	bool with_body;

	if (!d->username || !d->realm || !d->nonce || !d->uri || !d->nc ||
	    !d->cnonce || !d->qop)
		return -EINVAL;
	with_body = !strcasecmp(d->qop, DIGEST_AUTH_INT);
	if (!with_body && strcasecmp(d->qop, "auth") != 0)
		return -EINVAL;
	return combine(d, input, with_body, hex) ? 0 : -EIO;
}

bool digest_verify(const struct digest *credentials,
		   const struct digest_input *input, const char *stated)
{
	char right[DIGEST_HEX_SIZE], lower[DIGEST_HEX_SIZE];
	bool same;

	if (!stated || strlen(stated) != DIGEST_HEX_SIZE - 1 ||
	    digest_compute(credentials, input, right))
		return false;
	for (size_t i = 0; i < sizeof(lower); i++)
		lower[i] = (char)tolower((unsigned char)stated[i]);
	same = !CRYPTO_memcmp(right, lower, sizeof(right));
	explicit_bzero(right, sizeof(right));
	return same;
}

int digest_aka_nonce(const uint8_t rand[AKA_RAND_LEN],
		     const uint8_t autn[AKA_AUTN_LEN], const void *data,
		     size_t data_len, char nonce[DIGEST_AKA_NONCE_SIZE])
{
	uint8_t octets[AKA_RAND_LEN + AKA_AUTN_LEN + DIGEST_AKA_DATA_MAX];
	struct writer writer = WRITER(octets);

	write_octets(&writer, rand, AKA_RAND_LEN);
	write_octets(&writer, autn, AKA_AUTN_LEN);
	if (data_len)
		write_octets(&writer, data, data_len);
	if (writer.failed)
		return -EINVAL;
	base64_encode(nonce, octets, writer.len);
	return 0;
}

int digest_aka_nonce_parse(const char *nonce, uint8_t rand[AKA_RAND_LEN],
			   uint8_t autn[AKA_AUTN_LEN])
{
	uint8_t octets[DIGEST_HEADER_SIZE];

	if (!nonce ||
	    base64_decode(octets, sizeof(octets), nonce, strlen(nonce)) <
		    AKA_RAND_LEN + AKA_AUTN_LEN)
		return -EINVAL;
	memcpy(rand, octets, AKA_RAND_LEN);
	memcpy(autn, octets + AKA_RAND_LEN, AKA_AUTN_LEN);
	return 0;
}

int digest_auts_parse(const char *text, uint8_t auts[AKA_AUTS_LEN])
{
	if (!text || base64_decode(auts, AKA_AUTS_LEN, text, strlen(text)) !=
			     AKA_AUTS_LEN)
		return -EINVAL;
	return 0;
}
