// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "emsdp/algorithm.h"
#include "base/util.h"

/* TS 33.163 tables 6.2.6.1.1-3 and 6.2.6.1.2-2. */
static const struct algorithm algorithms[ALGORITHM_KINDS][ALGORITHMS_MAX] = {
	[ALGORITHM_CIPHER] = {
		[BEST_CIPHER_EEA0] = { "eea0", 2, 0, 0x04, 0 },
		[BEST_CIPHER_EEA1] = { "eea1", 2, 0, 0x02, 0 },
		[BEST_CIPHER_EEA2] = { "eea2", 2, 0, 0x01, 0 },
		[BEST_CIPHER_EEA3] = { "eea3", 3, 3, 0x80, 0 },
		[BEST_CIPHER_NEA1] = { "nea1", 4, 6, 0x20, 0 },
		[BEST_CIPHER_NEA2] = { "nea2", 4, 6, 0x10, 0 },
		[BEST_CIPHER_NEA3] = { "nea3", 4, 6, 0x08, 0 },
		[BEST_CIPHER_UEA1] = { "uea1", 2, 0, 0x10, 0 },
		[BEST_CIPHER_UEA2] = { "uea2", 2, 0, 0x08, 0 },
		[BEST_CIPHER_GEA4] = { "gea4", 2, 0, 0x40, 0 },
	},
	[ALGORITHM_INTEGRITY] = {
		[BEST_INTEGRITY_EIA1] = { "eia1", 3, 3, 0x04, 4 },
		[BEST_INTEGRITY_EIA2] = { "eia2", 3, 3, 0x02, 16 },
		[BEST_INTEGRITY_EIA3] = { "eia3", 3, 3, 0x01, 4 },
		[BEST_INTEGRITY_NIA1] = { "nia1", 4, 6, 0x04, 4 },
		[BEST_INTEGRITY_NIA2] = { "nia2", 4, 6, 0x02, 16 },
		[BEST_INTEGRITY_NIA3] = { "nia3", 4, 6, 0x01, 4 },
		[BEST_INTEGRITY_UIA1] = { "uia1", 3, 3, 0x10, 4 },
		[BEST_INTEGRITY_UIA2] = { "uia2", 3, 3, 0x08, 4 },
	},
	[ALGORITHM_METHOD] = {
		/* UMTS AKA has no flag: it is what no flag at all means. */
		[METHOD_UMTS] = { "umts", 5, 7, 0x00, 0 },
		[METHOD_EPS] = { "eps", 5, 7, 0x80, 0 },
		[METHOD_5G] = { "5g", 5, 7, 0x40, 0 },
		[METHOD_PSK] = { "psk", 5, 7, 0x04, 0 },
		[METHOD_GBA] = { "gba", 5, 7, FLAG_GBA | FLAG_5G_GBA, 0 },
		[METHOD_GBA_PUSH] = { "gba-push", 5, 7, FLAG_GBA | FLAG_5G_GBA, 0 },
		[METHOD_AKMA] = { "akma", 5, 7, 0x08, 0 },
	},
};

const struct algorithm *algorithm_get(enum algorithm_kind kind,
				      unsigned int number)
{
	if (number >= ALGORITHMS_MAX || !algorithms[kind][number].name)
		return NULL;
	return &algorithms[kind][number];
}

const char *algorithm_name(enum algorithm_kind kind, unsigned int number)
{
	const struct algorithm *algorithm = algorithm_get(kind, number);

	return algorithm ? algorithm->name : "unknown";
}

const char *agreement_name(unsigned int agreement)
{
	static const char *const names[] = {
		[BEST_AGREEMENT_UMTS] = "umts",
		[BEST_AGREEMENT_EPS] = "eps",
		[BEST_AGREEMENT_5G_AKA] = "5g-aka",
		[BEST_AGREEMENT_EAP_AKA_PRIME] = "eap-aka-prime",
		[BEST_AGREEMENT_PSK] = "psk",
		[BEST_AGREEMENT_GBA] = "gba",
		[BEST_AGREEMENT_5G_GBA] = "5g-gba",
		[BEST_AGREEMENT_GBA_PUSH] = "gba-push",
		[BEST_AGREEMENT_AKMA] = "akma",
	};

	return agreement < ARRAY_SIZE(names) ? names[agreement] : "unknown";
}

uint32_t preference_set(const struct preference *preference)
{
	uint32_t set = 0;
	unsigned int i;

	for (i = 0; i < preference->count; i++)
		set |= 1U << preference->numbers[i];
	return set;
}

int preference_pick(const struct preference *preference, uint32_t set)
{
	unsigned int i;

	for (i = 0; i < preference->count; i++) {
		if (set & 1U << preference->numbers[i])
			return preference->numbers[i];
	}
	return -1;
}
