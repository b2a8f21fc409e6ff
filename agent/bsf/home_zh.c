// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Vectors and GUSS from an HSS over Zh: TS 29.109 4.2. */
#include <string.h>

#include "auc/gba_diameter.h"
#include "bsf/config.h"
#include "bsf/home.h"

static void write_request(void *arg, struct avp_writer to)
{
	const struct home_query *query = &((struct home_call *)arg)->query;

	if (query->subject.impi[0])
		avp_put_text(to, AVP_USER_NAME, query->subject.impi);
	else
		avp_put_text(to, AVP_PUBLIC_IDENTITY, query->public_id);
	if (query->resync)
		gba_put_resync(to, query->rand, query->auts);
}

static int read_answer(struct home_call *call, void *message,
		       char guss[GUSS_SIZE], struct error *why)
{
	const char *impi = call->query.subject.impi;

	if (avp_get_text(message, AVP_USER_NAME, call->impi, GBA_NAME_SIZE) &&
	    *impi && strcmp(impi, call->impi) != 0)
		return error_set(why, "it is for somebody else, %s",
				 call->impi);
	if (!gba_get_vector(message, &call->vector))
		return error_set(why, "it has no whole vector for Digest AKA");
	if (!avp_get_text(message, AVP_GBA_USER_SEC_SETTINGS, guss,
			  GUSS_SIZE) &&
	    avp_find(message, AVP_GBA_USER_SEC_SETTINGS))
		return error_set(why, "its GUSS is not text of 1 to %d octets",
				 GUSS_SIZE - 1);
	return 0;
}

static void got_answer(void *arg, const struct diameter_answer *answer)
{
	struct home_call *call = arg;
	char guss[GUSS_SIZE];
	struct error why;

	if (answer->result == GBA_IDENTITY_UNKNOWN) {
		home_fail(call, AUC_UNKNOWN,
			  "the HSS knows no such subscriber");
	} else if (answer->result == GBA_NOT_AUTHORIZED && call->query.resync) {
		home_fail(call, AUC_BAD_AUTS, "the HSS refuses the AUTS");
	} else if (answer->result != DIAMETER_OK) {
		home_fail(call, AUC_UNAVAILABLE, answer->why);
	} else if (read_answer(call, answer->message, guss, &why)) {
		error_prefix(&why, "the HSS's answer is of no use");
		home_fail(call, AUC_UNAVAILABLE, why.text);
	} else {
		home_finish(call, guss);
	}
}

static int zh_start(void *client, struct home_call *call)
{
	static const struct diameter_call_ops ops = { write_request,
						      got_answer };

	return diameter_call(client, &ops, call);
}

static void *zh_open(struct bsf *bsf, struct error *err)
{
	return diameter_client_open(bsf->base, &bsf->config->fixed.diameter,
				    &bsf->config->fixed.zh, &zh_command, err);
}

static void zh_close(void *client)
{
	diameter_client_close(client);
}

const struct home_source home_zh = { zh_open, zh_start, zh_close };
