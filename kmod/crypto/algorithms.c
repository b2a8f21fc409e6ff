// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "algorithms.h"
#include "kasumi.h"
#include "modes.h"
#include "snow3g.h"
#include "zuc.h"

static const struct {
	void (*crypt)(const u8 *key, const struct best_input *input, u8 *text,
		      size_t len);
	bool aes;
	bool no_bearer;
} best_ciphers[] = {
	[BEST_CIPHER_EEA0] = {},
	[BEST_CIPHER_EEA1] = { .crypt = best_eea1 },
	[BEST_CIPHER_EEA2] = { .aes = true },
	[BEST_CIPHER_EEA3] = { .crypt = best_eea3 },
	[BEST_CIPHER_NEA1] = { .crypt = best_eea1 },
	[BEST_CIPHER_NEA2] = { .aes = true },
	[BEST_CIPHER_NEA3] = { .crypt = best_eea3 },
	[BEST_CIPHER_UEA1] = { .crypt = best_uea1 },
	[BEST_CIPHER_UEA2] = { .crypt = best_eea1 },
	[BEST_CIPHER_GEA4] = { .crypt = best_gea4, .no_bearer = true },
};

static const struct {
	void (*mac)(const u8 *key, const struct best_input *input,
		    const u8 *text, size_t len, u8 *mac);
	bool aes;
	u8 mac_max;
} best_integrities[] = {
	[BEST_INTEGRITY_EIA1] = { .mac = best_eia1, .mac_max = 4 },
	[BEST_INTEGRITY_EIA2] = { .aes = true, .mac_max = 16 },
	[BEST_INTEGRITY_EIA3] = { .mac = best_eia3, .mac_max = 4 },
	[BEST_INTEGRITY_NIA1] = { .mac = best_eia1, .mac_max = 4 },
	[BEST_INTEGRITY_NIA2] = { .aes = true, .mac_max = 16 },
	[BEST_INTEGRITY_NIA3] = { .mac = best_eia3, .mac_max = 4 },
	[BEST_INTEGRITY_UIA1] = { .mac = best_uia1, .mac_max = 4 },
	[BEST_INTEGRITY_UIA2] = { .mac = best_eia1, .mac_max = 4 },
};

bool best_suite_valid(const struct best_suite *suite)
{
	return suite->cipher < ARRAY_SIZE(best_ciphers) &&
	       suite->integrity < ARRAY_SIZE(best_integrities) &&
	       suite->mac_len >= BEST_MAC_MIN && suite->mac_len % 4 == 0 &&
	       suite->mac_len <= best_integrities[suite->integrity].mac_max &&
	       suite->length_len <= BEST_LENGTH_LEN_MAX;
}

bool best_suite_uses_aes(const struct best_suite *suite)
{
	return best_ciphers[suite->cipher].aes ||
	       best_integrities[suite->integrity].aes;
}

bool best_suite_shares_counters(const struct best_suite *suite)
{
	return best_ciphers[suite->cipher].no_bearer;
}

int best_keyset_prepare(struct best_aes *aes, const struct best_suite *suite,
			struct best_keyset *keyset)
{
	if (!best_integrities[suite->integrity].aes)
		return 0;
	return best_eia2_subkey(aes, keyset->integrity, keyset->subkey);
}

int best_suite_crypt(struct best_aes *aes, const struct best_suite *suite,
		     const struct best_keyset *keyset,
		     const struct best_input *input, u8 *text, size_t len)
{
	if (best_ciphers[suite->cipher].aes)
		return best_eea2(aes, keyset->cipher, input, text, len);
	if (best_ciphers[suite->cipher].crypt)
		best_ciphers[suite->cipher].crypt(keyset->cipher, input, text,
						  len);
	return 0;
}

int best_suite_mac(struct best_aes *aes, const struct best_suite *suite,
		   const struct best_keyset *keyset,
		   const struct best_input *input, const u8 *text, size_t len,
		   u8 *mac)
{
	if (best_integrities[suite->integrity].aes)
		return best_eia2(aes, keyset->integrity, keyset->subkey, input,
				 text, len * 8, mac);
	best_integrities[suite->integrity].mac(keyset->integrity, input, text,
					       len, mac);
	return 0;
}
