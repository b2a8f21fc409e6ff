// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/octets.h"
#include "kernel/notes.h"

#define NOTE_VERSION 1

#define KEY_HAS_USER_KEYS 0x01
#define KEY_HAS_RELAY_KEY 0x02
#define KEY_HAS_PSK 0x04

uint32_t mode_flag(enum mode mode)
{
	static const uint32_t flags[] = {
		[MODE_EAS] = BEST_SESSION_FLAGS_END_TO_END,
		[MODE_KEYS] = BEST_SESSION_FLAGS_NO_DATA,
	};

	return flags[mode];
}

static struct hierarchy_input input_of(const struct origin *origin,
				       enum best_agreement agreement,
				       struct value root,
				       const uint8_t *freshness,
				       uint8_t nonces[2 * NONCE_LEN])
{
	struct hierarchy_input input = {
		.root = root.octets,
		.root_len = root.len,
		.hse_id = origin->has_hse_id ? origin->hse_id : NULL,
		.freshness = freshness,
		.freshness_len = AKA_SQN_LEN,
	};

	if (agreement_has_nonces(agreement)) {
		memcpy(nonces, origin->ue_nonce, NONCE_LEN);
		memcpy(nonces + NONCE_LEN, freshness, NONCE_LEN);
		input.freshness = nonces;
		input.freshness_len = (size_t)2 * NONCE_LEN;
	}
	return input;
}

int origin_derive(const struct origin *origin, enum best_agreement agreement,
		  struct value root, const uint8_t *freshness,
		  struct hierarchy_keys *keys)
{
	struct hierarchy_input input;
	uint8_t nonces[2 * NONCE_LEN];

	input = input_of(origin, agreement, root, freshness, nonces);
	return hierarchy_e2m(&input, keys);
}

int origin_derive_psk(const struct origin *origin,
		      enum best_agreement agreement, struct value root,
		      const uint8_t *freshness, const char *service,
		      struct eas_psk *psk)
{
	uint8_t nonces[2 * NONCE_LEN], intermediate[HIERARCHY_INTERMEDIATE_LEN];
	struct hierarchy_input input;
	int ret;

	input = input_of(origin, agreement, root, freshness, nonces);
	memcpy(psk->id, freshness, EAS_PSK_ID_LEN);
	ret = hierarchy_intermediate(&input, intermediate);
	if (!ret)
		ret = hierarchy_eas_psk(intermediate, service, strlen(service),
					psk->key);
	explicit_bzero(intermediate, sizeof(intermediate));
	return ret;
}

void note_write_origin(struct writer *writer, const struct origin *origin)
{
	write_number(writer, NOTE_VERSION, 1);
	write_text(writer, origin->imsi);
	write_octets(writer, origin->plmn, AKA_PLMN_LEN);
	write_counted(writer, origin->hse_id,
		      origin->has_hse_id ? HIERARCHY_HSE_ID_LEN : 0);
	write_octets(writer, origin->ue_nonce, NONCE_LEN);
	write_number(writer, origin->mode, 1);
	write_number(writer, origin->has_enterprise_key, 1);
	write_number(writer, origin->enterprise_key, 4);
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
	origin->mode = read_number(reader, 1);
	origin->has_enterprise_key = read_number(reader, 1);
	origin->enterprise_key = read_number(reader, 4);
	if (origin->mode > MODE_KEYS)
		reader->failed = true;
}

static int note_seal(const struct runtime *rt, struct kernel_key *key,
		     const struct key_extra *extra)
{
	static const struct key_extra nothing;
	uint8_t plain[WRAP_PLAIN_MAX], parts;
	struct writer writer = WRITER(plain);
	int len;

	extra = extra ? extra : &nothing;
	parts = (key->has_user_keys ? KEY_HAS_USER_KEYS : 0) |
		(key->has_relay_key ? KEY_HAS_RELAY_KEY : 0) |
		(extra->has_psk ? KEY_HAS_PSK : 0);
	write_octets(&writer, key->cipher, BEST_KEY_LEN);
	write_octets(&writer, key->integrity, BEST_KEY_LEN);
	write_number(&writer, parts, 1);
	if (key->has_user_keys) {
		write_octets(&writer, key->user_cipher, BEST_KEY_LEN);
		write_octets(&writer, key->user_integrity, BEST_KEY_LEN);
	}
	if (key->has_relay_key)
		write_octets(&writer, key->relay_key, BEST_KEY_LEN);
	if (extra->has_psk)
		write_octets(&writer, &extra->psk, sizeof(extra->psk));
	write_counted(&writer, extra->octets, extra->len);
	len = writer.failed ? -1 :
			      wrap_seal(rt->wrap_key, plain, writer.len,
					key->note.octets, BEST_NOTE_MAX);
	explicit_bzero(plain, sizeof(plain));
	if (len < 0)
		return -1;
	key->note.len = len;
	return 0;
}

int note_seal_key(const struct runtime *rt, struct kernel_key *key,
		  uint8_t key_id, const struct hierarchy_keys *keys,
		  const struct key_extra *extra)
{
	key->id = key_id;
	memcpy(key->cipher, keys->enc, BEST_KEY_LEN);
	memcpy(key->integrity, keys->integrity, BEST_KEY_LEN);
	return note_seal(rt, key, extra);
}

int note_open_key(const struct runtime *rt, struct kernel_key *key,
		  struct key_extra *extra)
{
	uint8_t plain[WRAP_PLAIN_MAX], parts;
	struct reader reader;
	int len;

	len = wrap_open(rt->wrap_key, key->note.octets, key->note.len, plain,
			sizeof(plain));
	if (len < 0)
		return -1;
	reader = READER(plain, len);
	read_octets(&reader, key->cipher, BEST_KEY_LEN);
	read_octets(&reader, key->integrity, BEST_KEY_LEN);
	parts = read_number(&reader, 1);
	key->has_user_keys = parts & KEY_HAS_USER_KEYS;
	if (key->has_user_keys) {
		read_octets(&reader, key->user_cipher, BEST_KEY_LEN);
		read_octets(&reader, key->user_integrity, BEST_KEY_LEN);
	}
	key->has_relay_key = parts & KEY_HAS_RELAY_KEY;
	if (key->has_relay_key)
		read_octets(&reader, key->relay_key, BEST_KEY_LEN);
	if (extra) {
		extra->has_psk = parts & KEY_HAS_PSK;
		if (extra->has_psk)
			read_octets(&reader, &extra->psk, sizeof(extra->psk));
		extra->len = read_counted(&reader, extra->octets,
					  KEY_EXTRA_MAX);
	}
	explicit_bzero(plain, sizeof(plain));
	return reader.failed ? -1 : 0;
}
