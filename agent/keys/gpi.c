// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/gpi.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <string.h>

#include "base/octets.h"
#include "keys/base64.h"
#include "keys/kdf.h"
#include "keys/primitive.h"

#define VERSION 1
#define FLAG_GBA_U 0x01
#define NTP_1970 2208988800LL

/* The shortest NAF_Id and P-TID with their lengths, and Key_LT. */
#define SECRET_MIN (1 + 1 + GBA_UA_LEN + 4 + 1 + 1)

const char *gpi_key_label(enum gpi_key which)
{
	static const char *const labels[GPI_KEYS] = {
		[GPI_KEY_INTEGRITY] = "GPI_integrity",
		[GPI_KEY_CIPHER] = "GPI_confidentiality",
		[GPI_KEY_IV] = "GPI_IV",
	};

	return labels[which];
}

void gpi_key_set(struct gpi_keys *keys, enum gpi_key which,
		 const uint8_t ks_naf[GBA_KEY_LEN])
{
	memcpy(keys->keys[which], ks_naf + GBA_KEY_LEN - GPI_KEY_LEN,
	       GPI_KEY_LEN);
}

int gpi_keys_derive(const uint8_t ks[GBA_KS_LEN],
		    const uint8_t rand[AKA_RAND_LEN], const char *impi,
		    struct gpi_keys *keys)
{
	uint8_t key[GBA_KEY_LEN] = {};
	const char *label;
	int ret = 0;

	for (enum gpi_key which = 0; !ret && which < GPI_KEYS; which++) {
		label = gpi_key_label(which);
		ret = gba_ks_naf(ks, rand, impi, label, strlen(label), key);
		gpi_key_set(keys, which, key);
	}
	explicit_bzero(key, sizeof(key));
	return ret;
}

/* Only 16 bits count, without carry, so OpenSSL's CTR mode will not do. */
static int apply_keystream(const struct gpi_keys *keys, uint8_t *octets,
			   size_t len)
{
	EVP_CIPHER_CTX *aes = primitive_aes_new(keys->keys[GPI_KEY_CIPHER]);
	const uint8_t *iv = keys->keys[GPI_KEY_IV];
	uint16_t counter = iv[14] << 8 | iv[15];
	uint8_t block[PRIMITIVE_BLOCK_LEN];
	int ret = aes ? 0 : -EIO;
	size_t step;

	for (; !ret && len; octets += step, len -= step, counter++) {
		step = len < sizeof(block) ? len : sizeof(block);
		memcpy(block, iv, sizeof(block));
		block[14] = counter >> 8;
		block[15] = counter & 0xff;
		ret = primitive_aes_encrypt(aes, block);
		primitive_xor(octets, block, step);
	}
	explicit_bzero(block, sizeof(block));
	EVP_CIPHER_CTX_free(aes);
	return ret;
}

/* The length is that of all but the MAC. */
static int compute_mac(const struct gpi_keys *keys, const uint8_t *octets,
		       size_t len, uint8_t mac[GPI_MAC_LEN])
{
	static const uint8_t zeros[GPI_MAC_LEN];
	uint8_t whole[KDF_LEN];
	EVP_MAC_CTX *hmac;
	bool ok;

	hmac = primitive_hmac_new(keys->keys[GPI_KEY_INTEGRITY], GPI_KEY_LEN);
	ok = hmac && EVP_MAC_update(hmac, octets, len) &&
	     EVP_MAC_update(hmac, zeros, sizeof(zeros)) &&
	     EVP_MAC_final(hmac, whole, &len, sizeof(whole));
	EVP_MAC_CTX_free(hmac);
	if (!ok)
		return -EIO;
	memcpy(mac, whole, GPI_MAC_LEN);
	return 0;
}

int gpi_build(const struct gpi *gpi, const struct gpi_keys *keys,
	      uint8_t octets[GPI_MAX])
{
	struct writer writer = { .octets = octets, .size = GPI_MAX };
	struct gba_naf_id checked;
	size_t clear;

	if (gpi->expiry < GPI_EXPIRY_MIN || gpi->expiry > GPI_EXPIRY_MAX)
		return -ERANGE;
	if ((gpi->app_label[0] && !gba_name_valid(gpi->app_label)) ||
	    gba_naf_id_parse(&checked, gpi->naf_id.octets, gpi->naf_id.len) ||
	    !gba_name_valid(gpi->ptid))
		return -EINVAL;

	write_number(&writer, VERSION << 4 | (gpi->gba_u ? FLAG_GBA_U : 0), 1);
	write_octets(&writer, gpi->rand, AKA_RAND_LEN);
	write_octets(&writer, gpi->autn, AKA_AUTN_LEN);
	write_text(&writer, gpi->app_label);
	clear = writer.len;
	write_counted(&writer, gpi->naf_id.octets, gpi->naf_id.len);
	write_number(&writer, (uint32_t)(gpi->expiry + NTP_1970), 4);
	write_text(&writer, gpi->ptid);
	if (apply_keystream(keys, octets + clear, writer.len - clear) ||
	    compute_mac(keys, octets, writer.len, octets + writer.len))
		return -EIO;
	return (int)writer.len + GPI_MAC_LEN;
}

/* A name with a zero octet in it would read as a shorter one. */
static bool read_name(struct reader *reader, char name[GBA_NAME_SIZE])
{
	uint8_t len = read_counted(reader, name, GBA_NAME_SIZE - 1);

	name[len] = '\0';
	return strlen(name) == len && (!len || gba_name_valid(name));
}

static const char *read_clear(struct gpi *gpi, struct reader *reader)
{
	bool too_long = reader->left > GPI_MAX;
	uint8_t first = read_number(reader, 1);
	bool labelled;

	*gpi = (struct gpi){ .gba_u = first & FLAG_GBA_U };
	if (!reader->failed && first >> 4 != VERSION)
		return "its version is not 1";
	if (too_long)
		return "it is too long";
	read_octets(reader, gpi->rand, AKA_RAND_LEN);
	read_octets(reader, gpi->autn, AKA_AUTN_LEN);
	labelled = read_name(reader, gpi->app_label);
	if (reader->failed || reader->left < SECRET_MIN + GPI_MAC_LEN)
		return "it is cut short";
	return labelled ? NULL : "its App_Lbl is not text";
}

const char *gpi_peek(struct gpi *gpi, const uint8_t *octets, size_t len)
{
	struct reader reader = READER(octets, len);

	return read_clear(gpi, &reader);
}

static const char *read_secret(struct gpi *gpi, struct reader reader)
{
	size_t naf_id_len = read_number(&reader, 1);
	const uint8_t *naf_id = read_span(&reader, naf_id_len);
	int64_t ntp = (int64_t)read_number(&reader, 4);
	bool named = read_name(&reader, gpi->ptid);

	if (reader.failed || reader.left)
		return "its lengths do not add up";
	if (gba_naf_id_parse(&gpi->naf_id, naf_id, naf_id_len))
		return "its NAF_Id is malformed";
	if (!named || !gpi->ptid[0])
		return "its P-TID is empty or not text";

	/* RFC 4330 section 3: with the top bit clear it counts from 2036. */
	gpi->expiry = ntp - NTP_1970 + (ntp >> 31 ? 0 : 1LL << 32);
	return NULL;
}

const char *gpi_open(struct gpi *gpi, const struct gpi_keys *keys,
		     const uint8_t *octets, size_t len)
{
	struct reader reader = READER(octets, len);
	const char *problem = read_clear(gpi, &reader);
	uint8_t mac[GPI_MAC_LEN], secret[GPI_MAX];
	size_t secret_len;

	if (problem)
		return problem;
	if (compute_mac(keys, octets, len - GPI_MAC_LEN, mac))
		return "its MAC cannot be computed";
	if (CRYPTO_memcmp(mac, octets + len - GPI_MAC_LEN, GPI_MAC_LEN))
		return "its MAC is wrong, so it is damaged, cut short or forged";
	secret_len = reader.left - GPI_MAC_LEN;
	memcpy(secret, reader.at, secret_len);
	if (apply_keystream(keys, secret, secret_len))
		return "it cannot be decrypted";
	return read_secret(gpi, READER(secret, secret_len));
}

void gpi_downlink_id(const uint8_t rand[AKA_RAND_LEN], char id[GBA_NAME_SIZE])
{
	char text[BASE64_SIZE(AKA_RAND_LEN)];

	snprintf(id, GBA_NAME_SIZE, "%s@naf",
		 base64_encode(text, rand, AKA_RAND_LEN));
}
