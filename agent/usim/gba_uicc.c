// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <string.h>

#include "base/error.h"
#include "base/octets.h"
#include "usim/gba.h"

#define FILE_GBABP 0x6fd6
#define SERVICE_GBA 68

#define CONTEXT_GBA 0x84
#define TAG_BOOTSTRAP 0xdd
#define TAG_DERIVE 0xde
#define TAG_DONE 0xdb
#define SW_NO_KS 0x6985
#define RES_MIN 4

static int authenticate(struct uicc *uicc, const struct writer *input,
			struct apdu_data *out, struct error *why)
{
	struct apdu apdu = { .ins = INS_AUTHENTICATE,
			     .p2 = CONTEXT_GBA,
			     .data = input->octets,
			     .len = input->len,
			     .answers = true };
	int status;

	if (input->failed)
		return error_set(why,
				 "the NAF's name is too long for the card");
	status = apdu_run(&uicc->link, &apdu, out, why);
	if (status != SW_OK)
		error_prefix(why, "AUTHENTICATE");
	return status;
}

/* Returns the length of the one value in a successful answer, or 0. */
static size_t read_value(const struct apdu_data *out, uint8_t *to, size_t size)
{
	struct reader reader = READER(out->octets, out->len);
	size_t len;

	if (read_number(&reader, 1) != TAG_DONE)
		return 0;
	len = read_counted(&reader, to, size);
	return reader.failed ? 0 : len;
}

static int bootstrap(struct uicc *uicc, const struct usim_gba *command,
		     struct apdu_data *out, struct usim_answer *answer,
		     struct error *why)
{
	uint8_t octets[3 + AKA_RAND_LEN + AKA_AUTN_LEN];
	struct writer input = WRITER(octets);
	int status = uicc_read(uicc, FILE_UST, out, why);

	if (status != SW_OK && status != SW_NOT_FOUND)
		return error_prefix(why, "EF_UST");
	answer->no_gba_u = !files_has_service(out->octets, out->len,
					      SERVICE_GBA);
	if (answer->no_gba_u)
		return error_set(why, "the card does not have GBA_U");
	write_number(&input, TAG_BOOTSTRAP, 1);
	write_counted(&input, command->rand, AKA_RAND_LEN);
	write_counted(&input, command->autn, AKA_AUTN_LEN);
	status = authenticate(uicc, &input, out, why);
	if (status != SW_OK)
		return status == SW_BAD_MAC ? USIM_BAD_MAC : -1;
	answer->res_len = read_value(out, answer->res, AKA_RES_MAX);
	if (answer->res_len >= RES_MIN)
		return USIM_OK;
	if (files_answer(out->octets, out->len, answer) != USIM_RESYNC)
		return error_set(why,
				 "the answer to AUTHENTICATE is malformed");
	error_set(why, "the network's SQN is stale");
	return USIM_RESYNC;
}

/* Another user of the card may have bootstrapped since we did. */
static int check_ks(struct uicc *uicc, const struct usim_gba *command,
		    struct apdu_data *out, struct usim_answer *answer,
		    struct error *why)
{
	int status = uicc_read(uicc, FILE_GBABP, out, why);

	if (status != SW_OK && status != SW_NOT_FOUND)
		return error_prefix(why, "EF_GBABP");
	answer->no_ks =
		out->len <= AKA_RAND_LEN || out->octets[0] != AKA_RAND_LEN ||
		memcmp(out->octets + 1, command->rand, AKA_RAND_LEN) != 0;
	return answer->no_ks ?
		       error_set(why, "the card no longer has this Ks") :
		       0;
}

static int derive(struct uicc *uicc, const struct usim_gba *command,
		  struct apdu_data *out, struct usim_answer *answer,
		  struct error *why)
{
	uint8_t octets[UINT8_MAX];
	struct writer input = WRITER(octets);
	int status;

	write_number(&input, TAG_DERIVE, 1);
	write_counted(&input, command->naf_id.octets, command->naf_id.len);
	write_text(&input, command->impi);
	status = authenticate(uicc, &input, out, why);
	answer->no_ks = status == SW_NO_KS;
	if (status != SW_OK)
		return -1;
	if (read_value(out, answer->naf_key, GBA_KEY_LEN) != GBA_KEY_LEN)
		return error_set(why,
				 "the answer to AUTHENTICATE is malformed");
	return USIM_OK;
}

/* EF_GBABP is selected. The card itself has written the RAND that comes first. */
static int record(struct uicc *uicc, const struct usim_gba *command,
		  struct apdu_data *out, struct error *why)
{
	uint8_t octets[UINT8_MAX];
	struct writer input = WRITER(octets);
	struct apdu update = { .ins = INS_UPDATE_BINARY,
			       .p2 = 1 + AKA_RAND_LEN,
			       .data = octets };

	write_text(&input, command->btid);
	write_text(&input, command->lifetime);
	if (input.failed || update.p2 + input.len > out->len)
		return error_set(why, "it does not fit in EF_GBABP");
	update.len = input.len;
	if (apdu_run(&uicc->link, &update, out, why) != SW_OK)
		return error_prefix(why, "EF_GBABP");
	return USIM_OK;
}

enum usim_status gba_uicc_run(struct uicc *uicc, const struct usim_gba *command,
			      struct usim_answer *answer, struct error *why)
{
	struct apdu_data out;
	int ret;

	if (command->op == USIM_GBA_BOOTSTRAP)
		ret = bootstrap(uicc, command, &out, answer, why);
	else if (check_ks(uicc, command, &out, answer, why))
		ret = -1;
	else if (command->op == USIM_GBA_DERIVE)
		ret = derive(uicc, command, &out, answer, why);
	else
		ret = record(uicc, command, &out, why);
	explicit_bzero(&out, sizeof(out));
	return ret < 0 ? USIM_UNAVAILABLE : ret;
}
