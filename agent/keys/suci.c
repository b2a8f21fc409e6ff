// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/suci.h"

#include <errno.h>
#include <string.h>

#include "keys/bcd.h"
#include "keys/identity.h"

enum {
	AT_TYPE = 0,
	AT_PLMN = 1,
	AT_ROUTING = 4,
	AT_SCHEME = 6,
	AT_KEY_ID = 7,
	AT_OUTPUT = 8,
};

#define TYPE_MASK 0x07
#define TYPE_SUCI 0x01
#define SUPI_FORMAT_MASK 0x70
#define SCHEME_MASK 0x0f
#define ROUTING_LEN 2
#define MCC_DIGITS 3
#define MSIN_MAX 5

static bool routing_valid(const char *routing)
{
	return memchr(routing, '\0', SUCI_ROUTING_SIZE) &&
	       !routing[strspn(routing, BCD_DIGITS)];
}

static int seal(const struct suci_home *home, const uint8_t *msin, size_t len,
		uint8_t *out)
{
	struct ecies_key *ephemeral;
	int ret;

	ret = ecies_key_generate(home->scheme, &ephemeral);
	if (ret)
		return ret;
	ret = ecies_seal(ephemeral, home->public_key, home->public_key_len,
			 msin, len, out, AKA_SUCI_MAX - AT_OUTPUT);
	ecies_key_free(ephemeral);
	return ret;
}

int suci_conceal(const struct suci_home *home, const char *imsi,
		 uint8_t out[AKA_SUCI_MAX])
{
	uint8_t msin[MSIN_MAX];
	const char *digits;
	size_t len;
	int ret;

	if (!routing_valid(home->routing) ||
	    identity_imsi_plmn(imsi, home->mnc_digits, out + AT_PLMN))
		return -EINVAL;
	digits = imsi + MCC_DIGITS + home->mnc_digits;
	len = (strlen(digits) + 1) / 2;
	if (!len)
		return -EINVAL;
	bcd_encode(digits, msin, len);

	out[AT_TYPE] = TYPE_SUCI;
	bcd_encode(*home->routing ? home->routing : "0", out + AT_ROUTING,
		   ROUTING_LEN);
	out[AT_SCHEME] = (uint8_t)home->scheme;
	if (home->scheme == SUCI_NULL) {
		out[AT_KEY_ID] = 0;
		memcpy(out + AT_OUTPUT, msin, len);
		return AT_OUTPUT + (int)len;
	}
	out[AT_KEY_ID] = home->key_id;
	ret = seal(home, msin, len, out + AT_OUTPUT);
	return ret < 0 ? ret : AT_OUTPUT + ret;
}

int suci_parse(const uint8_t *in, size_t len, struct suci *suci)
{
	struct suci parsed = { 0 };

	if (!len || (in[AT_TYPE] & TYPE_MASK) != TYPE_SUCI)
		return -EINVAL;
	if (in[AT_TYPE] & SUPI_FORMAT_MASK)
		return -EPROTONOSUPPORT;
	if (len <= AT_OUTPUT || len > AKA_SUCI_MAX ||
	    !identity_plmn_valid(in + AT_PLMN) ||
	    bcd_decode(in + AT_ROUTING, ROUTING_LEN, parsed.routing,
		       sizeof(parsed.routing)) < 0)
		return -EINVAL;

	memcpy(parsed.plmn, in + AT_PLMN, AKA_PLMN_LEN);
	parsed.scheme = in[AT_SCHEME] & SCHEME_MASK;
	parsed.key_id = in[AT_KEY_ID];
	parsed.output = in + AT_OUTPUT;
	parsed.output_len = len - AT_OUTPUT;
	*suci = parsed;
	return 0;
}

static int join_imsi(const uint8_t *plmn, const uint8_t *msin, size_t len,
		     char *imsi)
{
	char digits[IMSI_SIZE] = "";
	size_t used;

	if (len > MSIN_MAX || identity_plmn_decode(plmn, digits))
		return -EINVAL;
	/* The MNC moves over the dash, and the MSIN follows it. */
	used = strlen(digits) - 1;
	memmove(digits + MCC_DIGITS, digits + MCC_DIGITS + 1,
		used - MCC_DIGITS);
	if (bcd_decode(msin, len, digits + used, sizeof(digits) - used) <= 0)
		return -EINVAL;
	memcpy(imsi, digits, IMSI_SIZE);
	return 0;
}

int suci_reveal(const struct suci *suci, const struct ecies_key *key,
		char imsi[IMSI_SIZE])
{
	uint8_t msin[MSIN_MAX];
	int len;

	if (suci->scheme == SUCI_NULL)
		return join_imsi(suci->plmn, suci->output, suci->output_len,
				 imsi);
	if (!ecies_public_len(suci->scheme))
		return -EPROTONOSUPPORT;
	if (!key || ecies_key_profile(key) != suci->scheme)
		return -ENOKEY;

	len = ecies_open(key, suci->output, suci->output_len, msin,
			 sizeof(msin));
	if (len < 0)
		return len == -EMSGSIZE ? -EINVAL : len;
	return join_imsi(suci->plmn, msin, (size_t)len, imsi);
}
