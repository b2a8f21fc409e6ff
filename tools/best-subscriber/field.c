// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "field.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "auc/subscriber.h"
#include "base/error.h"
#include "base/hex.h"

#define DIGITS "0123456789"
#define HEX_DIGITS DIGITS "abcdefABCDEF"
#define IMSI_DIGITS (IMSI_SIZE - 1)
#define ADVICE "; format the column as text and take it from the original again"

/* A spreadsheet keeps this many digits of a number, and makes the rest zero. */
#define SPREADSHEET_DIGITS 15

static int check_exponent(const char *text, struct error *err)
{
	size_t len = strspn(text, DIGITS ".,");
	const char *e = text + len;

	if (!len || (*e != 'e' && *e != 'E') ||
	    (e[1] != '+' && strspn(text, DIGITS) == len))
		return 0;
	return error_set(
		err,
		"a spreadsheet has turned it into exponent form, which loses digits" ADVICE);
}

/*
 * An IMSI has 15 digits, or 14 in a few networks. With 14, its start must show
 * that it has lost no zero: E.212 has no country code 0xx, 1xx or 8xx, except
 * 001 for tests.
 */
int field_imsi(struct subscriber *sub, const char *text, struct error *err)
{
	size_t len = 0;

	if (check_exponent(text, err))
		return -1;
	if (!strncasecmp(text, "imsi-", strlen("imsi-")))
		text += strlen("imsi-");
	for (const char *p = text; *p; p++) {
		if (len && (*p == ' ' || *p == '-'))
			continue;
		if (*p == '.' || *p == ',')
			return error_set(
				err,
				"it has been formatted as a number" ADVICE);
		if (*p < '0' || *p > '9')
			return error_set(err, "character %td is not a digit",
					 p - text + 1);
		if (len < IMSI_DIGITS)
			sub->imsi[len] = *p;
		len++;
	}
	if (len && len < IMSI_DIGITS && strchr("018", sub->imsi[0]) &&
	    strncmp(sub->imsi, "001", 3) != 0)
		return error_set(
			err,
			"it has %zu digits and does not start with a country code, so its leading zeros are probably lost" ADVICE,
			len);
	if (len < IMSI_DIGITS - 1 || len > IMSI_DIGITS)
		return error_set(err, "expected 14 or 15 digits, found %zu",
				 len);
	sub->imsi[len] = '\0';
	return 0;
}

int field_name(struct subscriber *sub, const char *text, struct error *err)
{
	if (subscriber_check_name(text, err))
		return -1;
	memcpy(sub->name, text, strlen(text) + 1);
	return 0;
}

int field_amf(struct subscriber *sub, const char *text, struct error *err)
{
	uint8_t amf[AKA_AMF_LEN];

	if (check_exponent(text, err) ||
	    hex_decode(amf, sizeof(amf), sizeof(amf), text, err) < 0)
		return -1;
	sub->amf = amf[0] << 8 | amf[1];
	sub->has_amf = true;
	return 0;
}

int field_sqn(struct subscriber *sub, const char *text, int base,
	      struct error *err)
{
	size_t len;

	if (check_exponent(text, err))
		return -1;
	if (!strncasecmp(text, "0x", 2)) {
		text += 2;
		base = 16;
	}
	len = strspn(text, base == 10 ? DIGITS : HEX_DIGITS);
	if (!len || text[len])
		return error_set(err, "not a %s number",
				 base == 10 ? "decimal" : "hex");
	if (!base && len != (size_t)2 * AKA_SQN_LEN &&
	    strspn(text, DIGITS) == len && len - strspn(text, "0") > 1)
		return error_set(
			err,
			"it could be hex or decimal; say which with --sqn-format");
	sub->sqn = strtoull(text, NULL, base ? base : 16);
	if (sub->sqn > AKA_SQN_MAX)
		return error_set(err, "it has more than 48 bits");
	return 0;
}

static bool is_rounded(const char *text)
{
	size_t len = strspn(text, DIGITS), kept = len;

	while (kept && text[kept - 1] == '0')
		kept--;
	return !text[len] && text[0] != '0' && kept <= SPREADSHEET_DIGITS &&
	       kept > SPREADSHEET_DIGITS - 3;
}

int field_key(uint8_t *key, size_t min, size_t max, const char *text,
	      struct error *err)
{
	int len = check_exponent(text, err);

	if (!len)
		len = hex_decode(key, min, max, text, err);
	if (len > 0 && is_rounded(text))
		return error_set(
			err,
			"a spreadsheet has rounded it to 15 digits" ADVICE);
	return len;
}
