/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The one table of algorithms and key agreements: their names and their flags. */
#ifndef BEST_EMSDP_ALGORITHM_H
#define BEST_EMSDP_ALGORITHM_H

#include <linux/best_netlink.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*
 * A key agreement as the settings know it. 5G is one, not two, and so are GBA
 * and 5G GBA, between which a UE sees no difference. GBA Push has no flag of its
 * own and shares theirs.
 */
enum method {
	METHOD_UMTS,
	METHOD_EPS,
	METHOD_5G,
	METHOD_PSK,
	METHOD_GBA,
	METHOD_GBA_PUSH,
	METHOD_AKMA,
};

#define FLAG_GBA 0x20
#define FLAG_5G_GBA 0x10

/* The set of those that have no SQN, and take their freshness from nonces. */
#define METHODS_WITH_NONCES                                            \
	(1U << METHOD_PSK | 1U << METHOD_GBA | 1U << METHOD_GBA_PUSH | \
	 1U << METHOD_AKMA)

enum algorithm_kind {
	ALGORITHM_CIPHER, /* An enum best_cipher. */
	ALGORITHM_INTEGRITY, /* An enum best_integrity. */
	ALGORITHM_METHOD, /* An enum method. */
	ALGORITHM_KINDS,
};

struct algorithm {
	const char *name;
	/* Counted from 0, in the UE's and in the service's configuration. */
	uint8_t ue_octet;
	uint8_t service_octet;
	uint8_t mask;
	uint8_t mac_max;
};

#define ALGORITHMS_MAX 10

/* Returns NULL if @number stands for nothing. */
const struct algorithm *algorithm_get(enum algorithm_kind kind,
				      unsigned int number);

/* These return "unknown" for such a number. */
const char *algorithm_name(enum algorithm_kind kind, unsigned int number);
const char *agreement_name(unsigned int agreement);

/* What Session Start settles about every frame of a session. */
struct suite {
	uint8_t cipher;
	uint8_t integrity;
	uint8_t mac_len;
	uint8_t length_len;
};

/* Numbers of one kind, best first. */
struct preference {
	uint8_t numbers[ALGORITHMS_MAX];
	uint8_t count;
};

/* A set has bit n for number n. */
uint32_t preference_set(const struct preference *preference);

/* Returns the best number that is in @set, or -1. */
int preference_pick(const struct preference *preference, uint32_t set);

#endif
