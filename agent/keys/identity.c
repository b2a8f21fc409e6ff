// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/identity.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "keys/bcd.h"

#define MCC_DIGITS 3

struct plmn_digits {
	char mcc[4];
	char mnc[4];
};

bool identity_imsi_valid(const char *imsi)
{
	size_t len = strspn(imsi, BCD_DIGITS);

	return !imsi[len] && len >= IDENTITY_IMSI_MIN && len < IMSI_SIZE;
}

/* TS 31.102 4.2.2: the half octet before an IMSI gives its type and parity. */
static char imsi_prefix(const char *imsi)
{
	return strlen(imsi) % 2 ? '9' : '1';
}

int identity_imsi_encode(const char *imsi, uint8_t out[IDENTITY_IMSI_LEN])
{
	char digits[1 + IMSI_SIZE];

	if (!identity_imsi_valid(imsi))
		return -EINVAL;
	digits[0] = imsi_prefix(imsi);
	memcpy(digits + 1, imsi, strlen(imsi) + 1);
	bcd_encode(digits, out, IDENTITY_IMSI_LEN);
	return 0;
}

int identity_imsi_decode(const uint8_t *in, size_t len, char imsi[IMSI_SIZE])
{
	char digits[1 + IMSI_SIZE] = "";

	if (len > IDENTITY_IMSI_LEN ||
	    bcd_decode(in, len, digits, sizeof(digits)) <= IDENTITY_IMSI_MIN ||
	    digits[0] != imsi_prefix(digits + 1))
		return -EINVAL;
	memcpy(imsi, digits + 1, IMSI_SIZE);
	return 0;
}

/* TS 24.008 10.5.1.3: the third digit of the MNC comes before the others. */
static void plmn_pack(const char *mcc, const char *mnc, size_t mnc_digits,
		      uint8_t *plmn)
{
	char first[5] = { mcc[0], mcc[1], mcc[2] };

	if (mnc_digits == 3)
		first[3] = mnc[2];
	bcd_encode(first, plmn, 2);
	bcd_encode(mnc, plmn + 2, 1);
}

static bool plmn_unpack(const uint8_t *plmn, struct plmn_digits *digits)
{
	char first[5];

	memset(digits, 0, sizeof(*digits));
	if (bcd_decode(plmn, 2, first, sizeof(first)) < MCC_DIGITS ||
	    bcd_decode(plmn + 2, 1, digits->mnc, sizeof(digits->mnc)) != 2)
		return false;
	memcpy(digits->mcc, first, MCC_DIGITS);
	digits->mnc[2] = first[3];
	return true;
}

int identity_imsi_plmn(const char *imsi, unsigned int mnc_digits,
		       uint8_t plmn[AKA_PLMN_LEN])
{
	if (!identity_imsi_valid(imsi) || mnc_digits < 2 || mnc_digits > 3)
		return -EINVAL;
	plmn_pack(imsi, imsi + MCC_DIGITS, mnc_digits, plmn);
	return 0;
}

bool identity_plmn_valid(const uint8_t plmn[AKA_PLMN_LEN])
{
	struct plmn_digits digits;

	return plmn_unpack(plmn, &digits);
}

int identity_plmn_encode(const char *text, uint8_t plmn[AKA_PLMN_LEN])
{
	const char *mnc;
	size_t len;

	if (strspn(text, BCD_DIGITS) != MCC_DIGITS || text[MCC_DIGITS] != '-')
		return -EINVAL;
	mnc = text + MCC_DIGITS + 1;
	len = strspn(mnc, BCD_DIGITS);
	if (mnc[len] || len < 2 || len > 3)
		return -EINVAL;
	plmn_pack(text, mnc, len, plmn);
	return 0;
}

int identity_plmn_decode(const uint8_t plmn[AKA_PLMN_LEN],
			 char text[IDENTITY_PLMN_SIZE])
{
	struct plmn_digits digits;

	if (!plmn_unpack(plmn, &digits))
		return -EINVAL;
	snprintf(text, IDENTITY_PLMN_SIZE, "%s-%s", digits.mcc, digits.mnc);
	return 0;
}

int identity_network_name(const uint8_t plmn[AKA_PLMN_LEN],
			  char name[IDENTITY_NETWORK_NAME_SIZE])
{
	struct plmn_digits digits;

	if (!plmn_unpack(plmn, &digits))
		return -EINVAL;
	if (!digits.mnc[2]) {
		memmove(digits.mnc + 1, digits.mnc, 2);
		digits.mnc[0] = '0';
	}
	snprintf(name, IDENTITY_NETWORK_NAME_SIZE,
		 "5G:mnc%s.mcc%s.3gppnetwork.org", digits.mnc, digits.mcc);
	return 0;
}
