/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The TLVs whose values have a structure of their own. */
#ifndef BEST_EMSDP_VALUES_H
#define BEST_EMSDP_VALUES_H

#include "emsdp/algorithm.h"
#include "emsdp/message.h"
#include "keys/aka.h"

#define UE_CONFIG_LEN 6
#define SERVICE_CONFIG_LEN 8
#define KEY_NAME_MAX (TLV_VALUE_MAX - 1)
#define PSK_NAME_MAX 64
#define KEY_AGREEMENT_MAX (1 + KEY_NAME_MAX)

/* The UE configuration: TS 33.163 table 6.2.6.1.1-3. */
struct offer {
	uint32_t sets[ALGORITHM_KINDS]; /* As received, always with UMTS AKA. */
	bool control_plane; /* It has EMSDP there, and the counter scheme. */
	bool user_plane;
	bool data_push;
	bool confidential;
	uint8_t gba_flags; /* As received: FLAG_GBA, FLAG_5G_GBA or both. */
};

struct value offer_encode(const struct offer *offer,
			  uint8_t octets[UE_CONFIG_LEN]);
void offer_decode(struct offer *offer, struct value value);

/* The service configuration: table 6.2.6.1.2-2. */
struct grant {
	struct suite suite;
	enum best_agreement agreement;
	bool user_plane;
	bool ue_rekey;
	bool local_management;
	bool new_session;
	bool eas_keys;
};

struct value grant_encode(const struct grant *grant,
			  uint8_t octets[SERVICE_CONFIG_LEN]);

/*
 * Returns NULL, or why we cannot use it and the reason to reject it with. GBA
 * Push is written as GBA and reads as that: only the key's name tells them apart.
 */
const char *grant_decode(struct grant *grant, struct value value,
			 enum reason *reason);

/* This much can be read from any value, whatever else is wrong with it. */
size_t grant_mac_len(struct value value);

enum method agreement_method(enum best_agreement agreement);
enum best_agreement method_agreement(enum method method, bool eap);

/* Whether its keys are made fresh by two nonces, and not by an SQN. */
bool agreement_has_nonces(enum best_agreement agreement);

/* These two are only for the agreements that are a kind of AKA. */
enum aka_method agreement_to_aka(enum best_agreement agreement);
enum best_agreement agreement_from_aka(enum aka_method method);

/* The key agreement: table 6.2.6.1.2-3. With neither part, the key exists. */
struct challenge {
	uint8_t key_id;
	bool confirm;
	const uint8_t *rand, *autn;
	struct value key_name;
};

struct value challenge_encode(const struct challenge *challenge,
			      uint8_t octets[KEY_AGREEMENT_MAX]);
bool challenge_decode(struct challenge *challenge, struct value value,
		      enum best_agreement agreement);

/* A Key hint, for a name of at most KEY_NAME_MAX octets. */
struct value hint_encode(enum method method, const char *name,
			 uint8_t octets[TLV_VALUE_MAX]);

/* The name in a Key hint, or no value if the hint is for another method. */
struct value hint_name(struct value hint, enum method method);

/* The first octet of the Enterprise TLV. */
#define ENTERPRISE_UE_TO_EAS 0x01

/* The key management information: table 6.2.6.1.6-3. */
enum key_action {
	KEY_ACTION_ADD = 0x40,
	KEY_ACTION_DELETE = 0x80,
	KEY_ACTION_UPDATE = 0xc0,
};

#define KEY_ACTION_MASK 0xc0
#define KEY_ID_MASK 0x07

#endif
