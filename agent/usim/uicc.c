// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "usim/uicc.h"

#include <string.h>

#include "base/error.h"

#define FILE_MASTER 0x3f00

#define SELECT_BY_ID 0x00
#define SELECT_BY_NAME 0x04
#define SELECT_WITH_FCP 0x04
#define RECORD_ABSOLUTE 0x04

/* Some modems cannot pass the longest answers on. */
#define READ_CHUNK 128

#define SW_TRIES_LEFT 0x63c0
#define PIN_BLOCK_LEN 8

static int select_by(struct uicc *uicc, uint8_t how, const uint8_t *name,
		     uint8_t len, struct fcp *fcp, struct error *err)
{
	struct apdu select = { .ins = INS_SELECT,
			       .p1 = how,
			       .p2 = SELECT_WITH_FCP,
			       .data = name,
			       .len = len,
			       .answers = true };
	struct apdu_data data;
	int status = apdu_run(&uicc->link, &select, &data, err);

	if (status == SW_OK && files_fcp(data.octets, data.len, fcp))
		return error_set(err, "the answer to SELECT is malformed");
	return status;
}

int uicc_select(struct uicc *uicc, uint16_t file, struct fcp *fcp,
		struct error *err)
{
	const uint8_t id[] = { file >> 8, file & 0xff };

	return select_by(uicc, SELECT_BY_ID, id, sizeof(id), fcp, err);
}

int uicc_read(struct uicc *uicc, uint16_t file, struct apdu_data *out,
	      struct error *err)
{
	struct apdu read = { .ins = INS_READ_BINARY, .answers = true };
	struct apdu_data part;
	struct fcp fcp;
	size_t left;
	int status;

	out->len = 0;
	status = uicc_select(uicc, file, &fcp, err);
	if (status != SW_OK)
		return status;
	left = fcp.size < sizeof(out->octets) ? fcp.size : sizeof(out->octets);
	while (left) {
		read.p1 = out->len >> 8;
		read.p2 = out->len & 0xff;
		read.le = left < READ_CHUNK ? left : READ_CHUNK;
		status = apdu_run(&uicc->link, &read, &part, err);
		if (status != SW_OK)
			return status;
		if (part.len > left)
			part.len = left;
		memcpy(out->octets + out->len, part.octets, part.len);
		out->len += part.len;
		left = part.len < read.le ? 0 : left - part.len;
	}
	return SW_OK;
}

int uicc_find_usim(struct uicc *uicc, struct error *err)
{
	struct apdu read = { .ins = INS_READ_RECORD,
			     .p2 = RECORD_ABSOLUTE,
			     .answers = true };
	struct apdu_data data;
	struct fcp fcp;

	if (uicc_select(uicc, FILE_MASTER, &fcp, err) != SW_OK)
		return -1;
	if (uicc->describe && uicc_read(uicc, FILE_ICCID, &data, err) == SW_OK)
		files_iccid(data.octets, data.len, uicc->iccid);
	if (uicc_select(uicc, FILE_DIR, &fcp, err) != SW_OK)
		return error_prefix(err, "EF_DIR");
	read.le = fcp.record_len;
	while (read.p1++ < fcp.records) {
		if (apdu_run(&uicc->link, &read, &data, err) != SW_OK)
			return error_prefix(err, "EF_DIR");
		if (files_usim_aid(data.octets, data.len, &uicc->aid)) {
			files_label(data.octets, data.len, uicc->label);
			return 0;
		}
	}
	return error_set(err, "the card's EF_DIR lists no USIM");
}

int uicc_select_usim(struct uicc *uicc, struct error *err)
{
	struct fcp fcp;

	if (select_by(uicc, SELECT_BY_NAME, uicc->aid.octets, uicc->aid.len,
		      &fcp, err) != SW_OK)
		return error_prefix(err, "cannot select the USIM");
	uicc->pin_reference = fcp.pin_reference;
	return 0;
}

/* TS 102 221 11.1.9: without a PIN it only asks, and costs no try. */
static int verify(struct uicc *uicc, const uint8_t *block, struct error *err)
{
	struct apdu apdu = { .ins = INS_VERIFY,
			     .p2 = uicc->pin_reference,
			     .data = block,
			     .len = block ? PIN_BLOCK_LEN : 0 };
	struct apdu_data none;

	return apdu_run(&uicc->link, &apdu, &none, err);
}

static int tries_of(int status)
{
	if (status == SW_PIN_BLOCKED)
		return 0;
	return (status & ~0xf) == SW_TRIES_LEFT ? status & 0xf :
						  PIN_TRIES_UNKNOWN;
}

int uicc_pin_tries(struct uicc *uicc)
{
	struct error ignored;

	return tries_of(verify(uicc, NULL, &ignored));
}

static enum pin_verdict present(void *uicc, const char *pin, struct error *err)
{
	uint8_t block[PIN_BLOCK_LEN];
	int status;

	memset(block, 0xff, sizeof(block));
	memcpy(block, pin, strnlen(pin, sizeof(block)));
	status = verify(uicc, block, err);
	explicit_bzero(block, sizeof(block));
	if (status == SW_OK)
		return PIN_RIGHT;
	return tries_of(status) == PIN_TRIES_UNKNOWN ? PIN_IN_DOUBT : PIN_WRONG;
}

int uicc_unlock(struct uicc *uicc, struct error *err)
{
	return pin_present(&uicc->pin, uicc_pin_tries(uicc), present, uicc,
			   err);
}
