// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "usim/profile.h"

#include <stdio.h>
#include <string.h>

#include "base/config.h"
#include "base/error.h"
#include "base/hex.h"
#include "keys/identity.h"
#include "usim/sqn.h"

#define UNSET (-1U)

struct octets {
	uint8_t data[SUCI_PUBLIC_MAX];
	size_t len;
};

struct draft {
	struct usim_profile card;
	const char *expected_imsi;
	struct octets k, op, opc, top, topc, public_key;
	unsigned int algorithm, scheme, key_id, res_bits;
};

static const char *const algorithms[] = {
	[AKA_MILENAGE] = "milenage",
	[AKA_TUAK] = "tuak",
};

static const char *const schemes[] = {
	[SUCI_NULL] = "null",
	[SUCI_PROFILE_A] = "a",
	[SUCI_PROFILE_B] = "b",
};

static const char *const gba_u_hashes[] = {
	[PROFILE_GBA_U_NO] = "no",
	[PROFILE_GBA_U_SHA1] = "sha1",
	[PROFILE_GBA_U_SHA256] = "sha256",
};

static int parse_imsi(void *field, const struct config_value *value,
		      struct error *err)
{
	const char *expected = ((struct draft *)value->object)->expected_imsi;

	if (!identity_imsi_valid(value->text))
		return error_set(err, "expected 6 to 15 decimal digits");
	if (expected && strcmp(expected, value->text) != 0)
		return error_set(err, "these are the keys of %s, not of %s",
				 value->text, expected);
	return config_string(field, value, err);
}

static int parse_octets(void *field, const struct config_value *value,
			struct error *err)
{
	struct octets *octets = field;
	int len = hex_decode(octets->data, value->setting->min,
			     value->setting->max, value->text, err);

	octets->len = len < 0 ? 0 : len;
	return len;
}

static int parse_k(void *field, const struct config_value *value,
		   struct error *err)
{
	struct octets *k = field;

	k->len = AKA_KEY_LEN;
	if (hex_decode(k->data, k->len, k->len, value->text, err) > 0)
		return 0;
	k->len = AKA_K_MAX;
	if (hex_decode(k->data, k->len, k->len, value->text,
		       &(struct error){}) > 0)
		return 0;
	return -1;
}

static int parse_choice(void *field, const struct config_value *value,
			struct error *err)
{
	const struct config_setting *setting = value->setting;
	int i = config_choice(value->text, "value", setting->data, setting->max,
			      err);

	*(unsigned int *)field = i;
	return i;
}

static int parse_routing(void *field, const struct config_value *value,
			 struct error *err)
{
	size_t len = strspn(value->text, "0123456789");

	if (!len || len >= SUCI_ROUTING_SIZE || value->text[len])
		return error_set(err, "expected 1 to 4 decimal digits");
	return config_string(field, value, err);
}

static int finish_secret(struct draft *draft, struct error *err)
{
	struct aka_secret *secret = &draft->card.secret;
	bool tuak = draft->algorithm == AKA_TUAK;
	const struct octets *op = tuak ? &draft->top : &draft->op;
	const struct octets *opc = tuak ? &draft->topc : &draft->opc;
	const char *problem;

	if (tuak && (draft->op.len || draft->opc.len))
		return error_set(err, "TUAK takes topc or top, not opc or op");
	if (!tuak && (draft->top.len || draft->topc.len || draft->res_bits ||
		      secret->iterations || draft->k.len != AKA_KEY_LEN))
		return error_set(
			err,
			"top, topc, res-bits, iterations and a k of 64 digits need algorithm = tuak");
	if (!op->len == !opc->len)
		return error_set(err, "give exactly one of %s",
				 tuak ? "topc and top" : "opc and op");
	if (draft->res_bits & (draft->res_bits - 1))
		return error_set(err, "res-bits must be 32, 64 or 128");

	secret->algorithm = draft->algorithm;
	secret->k_len = draft->k.len;
	secret->res_len = draft->res_bits / 8;
	memcpy(secret->k, draft->k.data, draft->k.len);
	memcpy(secret->opc, opc->data, opc->len);
	problem = aka_secret_problem(secret);
	if (problem)
		return error_set(err, "%s", problem);
	if (op->len && aka_secret_set_op(secret, op->data))
		return error_set(err, "cannot derive OPc");
	return 0;
}

static int finish_suci(struct draft *draft, struct error *err)
{
	struct suci_home *home = &draft->card.home;
	uint8_t trial[AKA_SUCI_MAX];

	draft->card.suci_provisioned = draft->scheme != UNSET;
	if (draft->scheme == UNSET || draft->scheme == SUCI_NULL) {
		if (draft->public_key.len || draft->key_id != UNSET)
			return error_set(
				err,
				"suci-public-key and suci-key-id need suci-scheme = a or b");
		return 0;
	}
	if (!draft->public_key.len || draft->key_id == UNSET)
		return error_set(
			err,
			"suci-scheme = %s needs suci-public-key and suci-key-id",
			schemes[draft->scheme]);
	home->scheme = draft->scheme;
	home->key_id = draft->key_id;
	home->public_key_len = draft->public_key.len;
	memcpy(home->public_key, draft->public_key.data, draft->public_key.len);
	if (suci_conceal(home, draft->card.imsi, trial) < 0)
		return error_set(err,
				 "suci-public-key is not a key of scheme %s",
				 schemes[draft->scheme]);
	return 0;
}

static int finish(void *ctx, void *object, struct error *err)
{
	struct draft *draft = object;

	if (!draft->card.imsi[0])
		return error_set(err, "the setting \"imsi\" is missing");
	if (strlen(draft->card.imsi) <= 3 + draft->card.home.mnc_digits)
		return error_set(err, "the IMSI ends with its MNC");
	return finish_secret(draft, err) ? -1 : finish_suci(draft, err);
}

#define OCTETS(member, lo, hi)                                          \
	CONFIG_CUSTOM(struct draft, member, parse_octets), .min = (lo), \
							   .max = (hi)
#define CHOICE(member, names)                              \
	CONFIG_CUSTOM(struct draft, member, parse_choice), \
		.data = (names), .max = ARRAY_SIZE(names)

static const struct config_setting settings[] = {
	{ "imsi", CONFIG_CUSTOM(struct draft, card.imsi, parse_imsi) },
	{ "k", CONFIG_CUSTOM(struct draft, k, parse_k), .required = true },
	{ "opc", OCTETS(opc, AKA_KEY_LEN, AKA_KEY_LEN) },
	{ "op", OCTETS(op, AKA_KEY_LEN, AKA_KEY_LEN) },
	{ "algorithm", CHOICE(algorithm, algorithms) },
	{ "topc", OCTETS(topc, AKA_OP_MAX, AKA_OP_MAX) },
	{ "top", OCTETS(top, AKA_OP_MAX, AKA_OP_MAX) },
	{ "res-bits", CONFIG_UINT(struct draft, res_bits, 32, 128) },
	{ "iterations",
	  CONFIG_UINT(struct draft, card.secret.iterations, 1, UINT8_MAX) },
	{ "mnc-length", CONFIG_UINT(struct draft, card.home.mnc_digits, 2, 3) },
	{ "ind-bits",
	  CONFIG_UINT(struct draft, card.ind_bits, 0, SQN_IND_BITS_MAX) },
	{ "label", CONFIG_STRING(struct draft, card.label) },
	{ "gba-u", CHOICE(card.gba_u, gba_u_hashes) },
	{ "suci-scheme", CHOICE(scheme, schemes) },
	{ "suci-public-key", OCTETS(public_key, 32, SUCI_PUBLIC_MAX) },
	{ "suci-key-id", CONFIG_UINT(struct draft, key_id, 0, UINT8_MAX) },
	{ "routing-indicator",
	  CONFIG_CUSTOM(struct draft, card.home.routing, parse_routing) },
	{}
};

int usim_profile_read(const char *path, const char *imsi,
		      struct usim_profile *profile, struct error *err)
{
	static const struct config_section sections[] = {
		{ "usim", settings, .required = true, .end = finish },
		{}
	};
	struct draft draft = {
		.card.ind_bits = SQN_IND_BITS_DEFAULT,
		.card.home.mnc_digits = 2,
		.card.label = "USIM",
		.expected_imsi = imsi,
		.scheme = UNSET,
		.key_id = UNSET,
	};
	int ret;

	if (imsi)
		snprintf(draft.card.imsi, sizeof(draft.card.imsi), "%s", imsi);
	ret = config_read(path, sections, &draft,
			  CONFIG_SECRET | CONFIG_HEADING_OPTIONAL, err);
	if (!ret)
		*profile = draft.card;
	explicit_bzero(&draft, sizeof(draft));
	return ret;
}
