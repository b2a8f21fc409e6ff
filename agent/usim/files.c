// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "usim/files.h"

#include <string.h>

#include "base/octets.h"
#include "keys/bcd.h"
#include "keys/identity.h"

enum {
	TAG_AID = 0x4f,
	TAG_LABEL = 0x50,
	TAG_APPLICATION = 0x61,
	TAG_FCP = 0x62,
	TAG_FILE_SIZE = 0x80,
	TAG_DESCRIPTOR = 0x82,
	TAG_KEY_REFERENCE = 0x83,
	TAG_PINS_ENABLED = 0x90,
	TAG_PIN_USAGE = 0x95,
	TAG_PIN_STATUS = 0xc6,

	TAG_KEY_ID = 0x80,
	TAG_KEY = 0x81,
	TAG_SCHEMES = 0xa0,
	TAG_KEYS = 0xa1,
	TAG_SUCI = 0xa1,

	TAG_AUTHENTICATED = 0xdb,
	TAG_RESYNC = 0xdc,
};

#define PADDING 0xff
#define PIN_APPLICATION_LAST 0x08
#define PIN_UNIVERSAL 0x11
#define PIN_IN_USE 0x08
#define RES_MIN 4

/* Returns the tag of the next BER-TLV object, or 0 if there is no whole one. */
static unsigned int next_object(struct reader *in, struct reader *value)
{
	unsigned int tag = in->left ? read_number(in, 1) : 0;
	size_t len;

	if (!tag || tag == PADDING)
		return 0;
	if ((tag & 0x1f) == 0x1f)
		tag = tag << 8 | read_number(in, 1);
	len = read_number(in, 1);
	if (len == 0x81 || len == 0x82)
		len = read_number(in, len & 3);
	else if (len >= 0x80)
		return 0;
	*value = READER(read_span(in, len), len);
	return in->failed ? 0 : tag;
}

static bool find_object(struct reader in, unsigned int wanted,
			struct reader *value)
{
	unsigned int tag;

	do
		tag = next_object(&in, value);
	while (tag && tag != wanted);
	return tag;
}

/* TS 102 221 9.5.2: a bit for each key that follows says if it is enabled. */
static uint8_t pin_reference(struct reader status)
{
	unsigned int tag, usage = 0, bit = 0x80, enabled = 0, key;
	struct reader value;

	while ((tag = next_object(&status, &value))) {
		key = read_number(&value, 1);
		if (tag == TAG_PINS_ENABLED)
			enabled = key;
		if (tag == TAG_PIN_USAGE)
			usage = key;
		if (tag != TAG_KEY_REFERENCE)
			continue;
		if (enabled & bit &&
		    (key == PIN_UNIVERSAL ? usage == PIN_IN_USE :
					    key && key <= PIN_APPLICATION_LAST))
			return key;
		bit >>= 1;
		usage = 0;
	}
	return PIN_REFERENCE_DEFAULT;
}

int files_fcp(const uint8_t *in, size_t len, struct fcp *fcp)
{
	struct reader all, value;

	*fcp = (struct fcp){ .pin_reference = PIN_REFERENCE_DEFAULT };
	if (!find_object(READER(in, len), TAG_FCP, &all))
		return -1;
	if (find_object(all, TAG_FILE_SIZE, &value) && value.left <= 4)
		fcp->size = read_number(&value, value.left);
	if (find_object(all, TAG_DESCRIPTOR, &value) && value.left == 5) {
		fcp->record_len = value.at[3];
		fcp->records = value.at[4];
	}
	if (find_object(all, TAG_PIN_STATUS, &value))
		fcp->pin_reference = pin_reference(value);
	return 0;
}

bool files_usim_aid(const uint8_t *in, size_t len, struct aid *aid)
{
	struct reader application, value;

	if (!find_object(READER(in, len), TAG_APPLICATION, &application) ||
	    !find_object(application, TAG_AID, &value) ||
	    value.left < USIM_AID_PREFIX_LEN || value.left > AID_MAX ||
	    memcmp(value.at, USIM_AID_PREFIX, USIM_AID_PREFIX_LEN) != 0)
		return false;
	memcpy(aid->octets, value.at, value.left);
	aid->len = value.left;
	return true;
}

void files_label(const uint8_t *in, size_t len, char label[USIM_LABEL_SIZE])
{
	struct reader application, value;

	memset(label, 0, USIM_LABEL_SIZE);
	if (!find_object(READER(in, len), TAG_APPLICATION, &application) ||
	    !find_object(application, TAG_LABEL, &value))
		return;
	while (value.left && value.at[value.left - 1] == 0xff)
		value.left--;
	for (size_t i = 0; i < value.left; i++) {
		if (value.at[i] < ' ' || value.at[i] > '~')
			return;
	}
	if (value.left < USIM_LABEL_SIZE)
		memcpy(label, value.at, value.left);
}

int files_imsi(const uint8_t *in, size_t len, char imsi[IMSI_SIZE])
{
	if (!len || in[0] >= len || identity_imsi_decode(in + 1, in[0], imsi))
		return -1;
	return 0;
}

void files_iccid(const uint8_t *in, size_t len, char iccid[ICCID_SIZE])
{
	if (bcd_decode(in, len, iccid, ICCID_SIZE) < 0)
		*iccid = '\0';
}

unsigned int files_mnc_digits(const uint8_t *in, size_t len)
{
	unsigned int digits = len >= 4 ? in[3] & 0xf : 0;

	return digits == 2 || digits == 3 ? digits : 0;
}

bool files_has_service(const uint8_t *in, size_t len, unsigned int service)
{
	size_t bit = service - 1;

	return bit / 8 < len && in[bit / 8] >> bit % 8 & 1;
}

int files_routing(const uint8_t *in, size_t len, struct suci_home *home)
{
	if (len < 2 ||
	    bcd_decode(in, 2, home->routing, sizeof(home->routing)) < 0)
		return -1;
	return 0;
}

/* @index counts from 1. */
static int take_key(struct reader keys, unsigned int index,
		    struct suci_home *home)
{
	struct reader id, key;

	while (next_object(&keys, &id) == TAG_KEY_ID &&
	       next_object(&keys, &key) == TAG_KEY) {
		if (--index)
			continue;
		if (id.left != 1 || key.left > sizeof(home->public_key))
			break;
		home->key_id = *id.at;
		home->public_key_len = key.left;
		memcpy(home->public_key, key.at, key.left);
		return 1;
	}
	return -1;
}

int files_suci_scheme(const uint8_t *in, size_t len, struct suci_home *home)
{
	struct reader schemes, keys;
	unsigned int scheme, index;

	if (!len || in[0] == PADDING)
		return 0;
	if (!find_object(READER(in, len), TAG_SCHEMES, &schemes) ||
	    schemes.left % 2)
		return -1;
	if (!schemes.left)
		return 0;
	while (schemes.left) {
		scheme = read_number(&schemes, 1) & 0xf;
		index = read_number(&schemes, 1);
		if (scheme > SUCI_PROFILE_B)
			continue;
		home->scheme = scheme;
		if (scheme == SUCI_NULL)
			return 1;
		if (!find_object(READER(in, len), TAG_KEYS, &keys))
			return -1;
		return take_key(keys, index, home);
	}
	return -1;
}

int files_suci(const uint8_t *in, size_t len, uint8_t suci[AKA_SUCI_MAX])
{
	struct reader value;
	struct suci parsed;

	if (!find_object(READER(in, len), TAG_SUCI, &value) ||
	    suci_parse(value.at, value.left, &parsed))
		return -1;
	memcpy(suci, value.at, value.left);
	return (int)value.left;
}

int files_answer(const uint8_t *in, size_t len, struct usim_answer *answer)
{
	struct reader reader = READER(in, len);
	unsigned int tag = read_number(&reader, 1);

	if (tag == TAG_RESYNC &&
	    read_counted(&reader, answer->auts, AKA_AUTS_LEN) == AKA_AUTS_LEN &&
	    !reader.failed)
		return USIM_RESYNC;
	if (tag != TAG_AUTHENTICATED)
		return -1;
	answer->res_len = read_counted(&reader, answer->res, AKA_RES_MAX);
	if (answer->res_len < RES_MIN ||
	    read_counted(&reader, answer->ck, AKA_KEY_LEN) != AKA_KEY_LEN ||
	    read_counted(&reader, answer->ik, AKA_KEY_LEN) != AKA_KEY_LEN ||
	    reader.failed)
		return -1;
	return USIM_OK;
}
