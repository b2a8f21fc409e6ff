// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/octets.h"
#include "kernel/notes.h"

#define NOTE_VERSION 1

int origin_derive(const struct origin *origin, enum best_agreement agreement,
		  struct value root, const uint8_t *freshness,
		  struct hierarchy_keys *keys)
{
	uint8_t nonces[2 * NONCE_LEN];
	struct hierarchy_input input = {
		.root = root.octets,
		.root_len = root.len,
		.hse_id = origin->has_hse_id ? origin->hse_id : NULL,
		.freshness = freshness,
		.freshness_len = AKA_SQN_LEN,
	};

	if (agreement == BEST_AGREEMENT_PSK) {
		memcpy(nonces, origin->ue_nonce, NONCE_LEN);
		memcpy(nonces + NONCE_LEN, freshness, NONCE_LEN);
		input.freshness = nonces;
		input.freshness_len = sizeof(nonces);
	}
	return hierarchy_e2m(&input, keys);
}

void note_write_origin(struct writer *writer, const struct origin *origin)
{
	write_number(writer, NOTE_VERSION, 1);
	write_text(writer, origin->imsi);
	write_octets(writer, origin->plmn, AKA_PLMN_LEN);
	write_counted(writer, origin->hse_id,
		      origin->has_hse_id ? HIERARCHY_HSE_ID_LEN : 0);
	write_octets(writer, origin->ue_nonce, NONCE_LEN);
}

void note_read_origin(struct reader *reader, struct origin *origin)
{
	*origin = (struct origin){};
	if (read_number(reader, 1) != NOTE_VERSION)
		reader->failed = true;
	read_text(reader, origin->imsi, sizeof(origin->imsi));
	read_octets(reader, origin->plmn, AKA_PLMN_LEN);
	origin->has_hse_id = read_counted(reader, origin->hse_id,
					  HIERARCHY_HSE_ID_LEN);
	read_octets(reader, origin->ue_nonce, NONCE_LEN);
}

int note_seal_key(const struct runtime *rt, struct kernel_key *key,
		  uint8_t key_id, const struct hierarchy_keys *keys,
		  const struct key_extra *extra)
{
	uint8_t plain[WRAP_PLAIN_MAX];
	struct writer writer = WRITER(plain);
	int len;

	*key = (struct kernel_key){ .id = key_id };
	memcpy(key->cipher, keys->enc, BEST_KEY_LEN);
	memcpy(key->integrity, keys->integrity, BEST_KEY_LEN);
	write_octets(&writer, keys->enc, BEST_KEY_LEN);
	write_octets(&writer, keys->integrity, BEST_KEY_LEN);
	write_counted(&writer, extra ? extra->octets : NULL,
		      extra ? extra->len : 0);
	len = wrap_seal(rt->wrap_key, plain, writer.len, key->note.octets,
			sizeof(key->note.octets));
	explicit_bzero(plain, sizeof(plain));
	if (len < 0)
		return -1;
	key->note.len = len;
	return 0;
}

int note_open_key(const struct runtime *rt, struct kernel_key *key,
		  struct key_extra *extra)
{
	uint8_t plain[WRAP_PLAIN_MAX];
	struct reader reader;
	int len;

	len = wrap_open(rt->wrap_key, key->note.octets, key->note.len, plain,
			sizeof(plain));
	if (len < 0)
		return -1;
	reader = READER(plain, len);
	read_octets(&reader, key->cipher, BEST_KEY_LEN);
	read_octets(&reader, key->integrity, BEST_KEY_LEN);
	if (extra)
		extra->len = read_counted(&reader, extra->octets,
					  KEY_EXTRA_MAX);
	explicit_bzero(plain, sizeof(plain));
	return reader.failed ? -1 : 0;
}
