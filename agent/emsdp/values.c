// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <string.h>

#include "base/octets.h"
#include "emsdp/values.h"

/* Each is an octet, counted from 0, and a mask. */
#define OFFER_COUNTER_SCHEME 0, 0x08
#define OFFER_CONTROL_PLANE 1, 0x80
#define OFFER_USER_PLANE 1, 0x08
#define OFFER_DATA_PUSH 2, 0x80
#define OFFER_GBA 5, FLAG_GBA | FLAG_5G_GBA
#define OFFER_CONFIDENTIAL 5, 0x02
#define GRANT_ACTIVATED 0, 0x80
#define GRANT_UE_REKEY 4, 0x20
#define GRANT_LOCAL_MANAGEMENT 4, 0x10
#define GRANT_NEW_SESSION 5, 0x80
#define GRANT_EAS_KEYS 5, 0x40
#define GRANT_EAP 6, 0x40
#define GRANT_GEA5 0, 0x20
#define GRANT_GIA4_GIA5 3, 0x60
#define GRANT_METHODS 7
#define GRANT_GBA GRANT_METHODS, FLAG_GBA
#define GRANT_5G_GBA GRANT_METHODS, FLAG_5G_GBA

#define RELEASE_17 0x30
#define PROTOCOL_EMSDP 1
#define GRANT_CONTROL_PROTOCOL 1
#define GRANT_USER_PROTOCOL 2
#define GRANT_LENGTHS 5
#define LENGTH_LEN_MAX 4

#define CHALLENGE_CONFIRM 0x80
#define IEI_RAND 0x21
#define IEI_AUTN 0x20

static void set_flag(uint8_t *octets, size_t at, uint8_t mask, bool on)
{
	if (on)
		octets[at] |= mask;
}

/* A value that an older release cut short reads as if filled with zeros. */
static uint8_t field(struct value value, size_t at, uint8_t mask)
{
	return at < value.len ? value.octets[at] & mask : 0;
}

struct value offer_encode(const struct offer *offer,
			  uint8_t octets[UE_CONFIG_LEN])
{
	const struct algorithm *algorithm;
	unsigned int kind, number;

	memset(octets, 0, UE_CONFIG_LEN);
	octets[0] = RELEASE_17;
	set_flag(octets, OFFER_COUNTER_SCHEME, offer->control_plane);
	set_flag(octets, OFFER_CONTROL_PLANE, offer->control_plane);
	set_flag(octets, OFFER_USER_PLANE, offer->user_plane);
	set_flag(octets, OFFER_DATA_PUSH, offer->data_push);
	set_flag(octets, OFFER_CONFIDENTIAL, offer->confidential);
	for (kind = 0; kind < ALGORITHM_KINDS; kind++) {
		for (number = 0; number < ALGORITHMS_MAX; number++) {
			algorithm = algorithm_get(kind, number);
			if (algorithm && offer->sets[kind] & 1U << number)
				octets[algorithm->ue_octet] |= algorithm->mask;
		}
	}
	return VALUE(octets, UE_CONFIG_LEN);
}

static uint32_t flagged(struct value value, enum algorithm_kind kind,
			bool in_offer)
{
	const struct algorithm *algorithm;
	unsigned int number;
	uint32_t set = 0;

	for (number = 0; number < ALGORITHMS_MAX; number++) {
		algorithm = algorithm_get(kind, number);
		if (algorithm && field(value,
				       in_offer ? algorithm->ue_octet :
						  algorithm->service_octet,
				       algorithm->mask))
			set |= 1U << number;
	}
	return set;
}

void offer_decode(struct offer *offer, struct value value)
{
	unsigned int kind;

	for (kind = 0; kind < ALGORITHM_KINDS; kind++)
		offer->sets[kind] = flagged(value, kind, true);
	offer->sets[ALGORITHM_METHOD] |= 1U << METHOD_UMTS;
	offer->gba_flags = field(value, OFFER_GBA);
	offer->control_plane = field(value, OFFER_COUNTER_SCHEME) &&
			       field(value, OFFER_CONTROL_PLANE);
	offer->user_plane = field(value, OFFER_USER_PLANE);
	offer->data_push = field(value, OFFER_DATA_PUSH);
	offer->confidential = field(value, OFFER_CONFIDENTIAL);
}

static const struct {
	enum method method;
	enum aka_method aka;
} agreements[] = {
	[BEST_AGREEMENT_UMTS] = { METHOD_UMTS, AKA_UMTS },
	[BEST_AGREEMENT_EPS] = { METHOD_EPS, AKA_EPS },
	[BEST_AGREEMENT_5G_AKA] = { METHOD_5G, AKA_5G },
	[BEST_AGREEMENT_EAP_AKA_PRIME] = { METHOD_5G, AKA_EAP_PRIME },
	[BEST_AGREEMENT_PSK] = { .method = METHOD_PSK },
	[BEST_AGREEMENT_GBA] = { .method = METHOD_GBA },
	[BEST_AGREEMENT_5G_GBA] = { .method = METHOD_GBA },
	[BEST_AGREEMENT_GBA_PUSH] = { .method = METHOD_GBA_PUSH },
	[BEST_AGREEMENT_AKMA] = { .method = METHOD_AKMA },
};

enum method agreement_method(enum best_agreement agreement)
{
	return agreements[agreement].method;
}

bool agreement_has_nonces(enum best_agreement agreement)
{
	return METHODS_WITH_NONCES & 1U << agreement_method(agreement);
}

enum aka_method agreement_to_aka(enum best_agreement agreement)
{
	return agreements[agreement].aka;
}

enum best_agreement agreement_from_aka(enum aka_method method)
{
	enum best_agreement agreement = 0;

	while (agreements[agreement].aka != method)
		agreement++;
	return agreement;
}

enum best_agreement method_agreement(enum method method, bool eap)
{
	enum best_agreement agreement = 0;

	if (method == METHOD_5G && eap)
		return BEST_AGREEMENT_EAP_AKA_PRIME;
	while (agreements[agreement].method != method)
		agreement++;
	return agreement;
}

static void grant_choose(uint8_t *octets, enum algorithm_kind kind,
			 unsigned int number)
{
	const struct algorithm *algorithm = algorithm_get(kind, number);

	octets[algorithm->service_octet] |= algorithm->mask;
}

/* Exactly one bit, or none for UMTS AKA. */
static uint8_t agreement_flag(enum best_agreement agreement)
{
	enum method method = agreement_method(agreement);

	if (agreement == BEST_AGREEMENT_5G_GBA)
		return FLAG_5G_GBA;
	return algorithm_get(ALGORITHM_METHOD, method)->mask & ~FLAG_5G_GBA;
}

struct value grant_encode(const struct grant *grant,
			  uint8_t octets[SERVICE_CONFIG_LEN])
{
	memset(octets, 0, SERVICE_CONFIG_LEN);
	octets[GRANT_CONTROL_PROTOCOL] = PROTOCOL_EMSDP;
	octets[GRANT_USER_PROTOCOL] = grant->user_plane ? PROTOCOL_EMSDP : 0;
	octets[GRANT_LENGTHS] = (grant->suite.mac_len / 4 - 1) << 4 |
				grant->suite.length_len;
	set_flag(octets, GRANT_ACTIVATED, true);
	set_flag(octets, GRANT_UE_REKEY, grant->ue_rekey);
	set_flag(octets, GRANT_LOCAL_MANAGEMENT, grant->local_management);
	set_flag(octets, GRANT_NEW_SESSION, grant->new_session);
	set_flag(octets, GRANT_EAS_KEYS, grant->eas_keys);
	set_flag(octets, GRANT_EAP,
		 grant->agreement == BEST_AGREEMENT_EAP_AKA_PRIME);
	grant_choose(octets, ALGORITHM_CIPHER, grant->suite.cipher);
	grant_choose(octets, ALGORITHM_INTEGRITY, grant->suite.integrity);
	octets[GRANT_METHODS] = agreement_flag(grant->agreement);
	return VALUE(octets, SERVICE_CONFIG_LEN);
}

size_t grant_mac_len(struct value value)
{
	return 4 * (size_t)(1 + (field(value, GRANT_LENGTHS, 0x30) >> 4));
}

/* Returns the only member of @set, or -1. */
static int only(uint32_t set)
{
	return set && !(set & (set - 1)) ? __builtin_ctz(set) : -1;
}

const char *grant_decode(struct grant *grant, struct value value,
			 enum reason *reason)
{
	int integrity = only(flagged(value, ALGORITHM_INTEGRITY, false));
	int cipher = only(flagged(value, ALGORITHM_CIPHER, false));
	uint32_t methods = flagged(value, ALGORITHM_METHOD, false) &
			   ~(1U << METHOD_GBA_PUSH);
	uint8_t user = field(value, GRANT_USER_PROTOCOL, 0xff);
	int method = methods ? only(methods) : METHOD_UMTS;

	*reason = REASON_UE_INCOMPATIBLE;
	if (!field(value, GRANT_ACTIVATED))
		return "it does not activate the service";
	if (field(value, GRANT_CONTROL_PROTOCOL, 0xff) != PROTOCOL_EMSDP ||
	    user > PROTOCOL_EMSDP)
		return "it names a protocol other than EMSDP";
	if (cipher < 0 || integrity < 0 || field(value, GRANT_GEA5) ||
	    field(value, GRANT_GIA4_GIA5))
		return "it does not name one known algorithm of each kind";
	*grant = (struct grant){
		.suite = { cipher, integrity, grant_mac_len(value),
			   field(value, GRANT_LENGTHS, 0x0f) },
		.user_plane = user,
		.ue_rekey = field(value, GRANT_UE_REKEY),
		.local_management = field(value, GRANT_LOCAL_MANAGEMENT),
		.new_session = field(value, GRANT_NEW_SESSION),
		.eas_keys = field(value, GRANT_EAS_KEYS),
	};
	if (grant->suite.length_len > LENGTH_LEN_MAX ||
	    grant->suite.mac_len >
		    algorithm_get(ALGORITHM_INTEGRITY, integrity)->mac_max)
		return "its MAC or data length field is too long";

	*reason = REASON_METHOD_UNSUPPORTED;
	if (method < 0 ||
	    (field(value, GRANT_GBA) && field(value, GRANT_5G_GBA)))
		return "it does not name one known key agreement";
	grant->agreement = method_agreement(method, field(value, GRANT_EAP));
	if (field(value, GRANT_5G_GBA))
		grant->agreement = BEST_AGREEMENT_5G_GBA;
	return NULL;
}

struct value challenge_encode(const struct challenge *challenge,
			      uint8_t octets[KEY_AGREEMENT_MAX])
{
	struct writer writer = { .octets = octets, .size = KEY_AGREEMENT_MAX };
	uint8_t confirm = challenge->confirm ? CHALLENGE_CONFIRM : 0;

	write_number(&writer, confirm | challenge->key_id, 1);
	if (challenge->rand) {
		write_number(&writer, IEI_RAND, 1);
		write_octets(&writer, challenge->rand, AKA_RAND_LEN);
		write_number(&writer, IEI_AUTN, 1);
		write_counted(&writer, challenge->autn, AKA_AUTN_LEN);
	} else {
		write_octets(&writer, challenge->key_name.octets,
			     challenge->key_name.len);
	}
	return VALUE(octets, writer.len);
}

bool challenge_decode(struct challenge *challenge, struct value value,
		      enum best_agreement agreement)
{
	struct reader reader = READER(value.octets, value.len);
	uint8_t information = read_number(&reader, 1);

	*challenge = (struct challenge){
		.key_id = information & KEY_ID_MASK,
		.confirm = information & CHALLENGE_CONFIRM,
	};
	if (!challenge->key_id)
		return false;
	if (!reader.left)
		return true;
	if (agreement_has_nonces(agreement)) {
		challenge->key_name = VALUE(reader.at, reader.left);
		return true;
	}
	read_span(&reader, 1);
	challenge->rand = read_span(&reader, AKA_RAND_LEN);
	read_span(&reader, 1);
	if (read_number(&reader, 1) != AKA_AUTN_LEN)
		return false;
	challenge->autn = read_span(&reader, AKA_AUTN_LEN);
	return !reader.failed && !reader.left;
}

struct value hint_encode(enum method method, const char *name,
			 uint8_t octets[TLV_VALUE_MAX])
{
	struct writer writer = { .octets = octets, .size = TLV_VALUE_MAX };

	write_number(&writer, agreement_flag(method_agreement(method, false)),
		     1);
	write_octets(&writer, name, strlen(name));
	return VALUE(octets, writer.len);
}

struct value hint_name(struct value hint, enum method method)
{
	uint8_t mask = algorithm_get(ALGORITHM_METHOD, method)->mask;

	if (hint.len < 2 || !hint.octets[0] || hint.octets[0] & ~mask)
		return VALUE(NULL, 0);
	return VALUE(hint.octets + 1, hint.len - 1);
}
