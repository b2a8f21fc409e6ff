// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The USIM application of TS 31.102 on a physical card. Every operation takes
 * the card, selects the USIM and lets go again, so others may use it between.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/log.h"
#include "base/octets.h"
#include "usim/blocking.h"
#include "usim/gba.h"
#include "usim/uicc.h"

#define FILE_AD 0x6fad
#define FILE_5GS 0x5fc0
#define FILE_SUCI_CALC_INFO 0x4f07
#define FILE_ROUTING 0x4f0a

#define CLA_UICC 0x80
#define CONTEXT_3G 0x81
#define CONTEXT_SUCI 0x01

struct application {
	struct uicc *uicc;
	bool ask_network;
	bool warned;
	char imsi[IMSI_SIZE]; /* As last read. */
	bool in_doubt; /* The card may have accepted this RAND. */
	uint8_t doubted[AKA_RAND_LEN];
};

static int read_imsi(struct application *app, struct error *err)
{
	struct uicc *uicc = app->uicc;
	struct apdu_data data;
	int status = uicc_read(uicc, FILE_IMSI, &data, err);

	if (status == SW_PIN_NEEDED) {
		if (uicc_unlock(uicc, err))
			return -1;
		status = uicc_read(uicc, FILE_IMSI, &data, err);
	}
	if (status != SW_OK)
		return error_prefix(err, "EF_IMSI");
	if (files_imsi(data.octets, data.len, app->imsi))
		return error_set(err, "the card's EF_IMSI holds no IMSI");
	uicc->restarted = false;
	return 0;
}

/* A file that the card lacks reads as empty. */
static int read_optional(struct uicc *uicc, uint16_t file, const char *name,
			 struct apdu_data *data, struct error *err)
{
	int status = uicc_read(uicc, file, data, err);

	if (status != SW_OK && status != SW_NOT_FOUND)
		return error_prefix(err, "%s", name);
	return 0;
}

static int ask_for_suci(struct uicc *uicc, struct usim_identity *identity,
			struct error *err)
{
	static const struct apdu get = { .cla = CLA_UICC,
					 .ins = INS_GET_IDENTITY,
					 .p2 = CONTEXT_SUCI,
					 .answers = true };
	struct apdu_data data;
	int len;

	if (apdu_run(&uicc->link, &get, &data, err) != SW_OK)
		return error_prefix(err, "GET IDENTITY");
	len = files_suci(data.octets, data.len, identity->suci);
	if (len < 0)
		return error_set(err, "GET IDENTITY gives no SUCI of an IMSI");
	identity->suci_provisioned = true;
	identity->suci_by_card = true;
	return len;
}

static int read_home(struct uicc *uicc, struct suci_home *home,
		     struct error *err)
{
	struct apdu_data data;
	struct fcp fcp;
	int status = uicc_select(uicc, FILE_5GS, &fcp, err);

	if (status != SW_OK)
		return status == SW_NOT_FOUND ? 0 : error_prefix(err, "DF_5GS");
	if (read_optional(uicc, FILE_ROUTING, "EF_Routing_Indicator", &data,
			  err))
		return -1;
	if (data.len && files_routing(data.octets, data.len, home))
		return error_set(err, "EF_Routing_Indicator is malformed");
	if (read_optional(uicc, FILE_SUCI_CALC_INFO, "EF_SUCI_Calc_Info", &data,
			  err))
		return -1;
	status = files_suci_scheme(data.octets, data.len, home);
	if (status < 0)
		error_set(err,
			  "EF_SUCI_Calc_Info has no usable scheme and key");
	return status;
}

/* A card that asks for privacy gets it or fails: the IMSI is no fallback. */
static int make_suci(struct uicc *uicc, struct usim_identity *identity,
		     struct error *err)
{
	struct suci_home home = { .mnc_digits = identity->mnc_digits };
	struct apdu_data table;
	int ret = 0;

	if (read_optional(uicc, FILE_UST, "EF_UST", &table, err))
		return -1;
	if (files_has_service(table.octets, table.len, SERVICE_PRIVACY)) {
		if (files_has_service(table.octets, table.len,
				      SERVICE_SUCI_ON_CARD))
			return ask_for_suci(uicc, identity, err);
		ret = read_home(uicc, &home, err);
	}
	if (ret < 0)
		return -1;
	identity->suci_provisioned = ret;
	ret = suci_conceal(&home, identity->imsi, identity->suci);
	if (ret < 0)
		return error_set(err, "the card's home network key is invalid");
	return ret;
}

static int read_identity(struct application *app, bool want_suci,
			 struct usim_identity *identity, struct error *err)
{
	struct uicc *uicc = app->uicc;
	struct apdu_data data;
	int len;

	if (read_imsi(app, err) ||
	    read_optional(uicc, FILE_AD, "EF_AD", &data, err))
		return -1;
	memcpy(identity->imsi, app->imsi, IMSI_SIZE);
	identity->mnc_digits = files_mnc_digits(data.octets, data.len);
	if (!identity->mnc_digits) {
		if (!app->warned)
			log_warn(
				"the card does not say how long its MNC is; assuming 2 digits");
		app->warned = true;
		identity->mnc_digits = 2;
	}
	len = want_suci ? make_suci(uicc, identity, err) : 0;
	if (len < 0)
		return error_prefix(err, "cannot make a SUCI");
	identity->suci_len = len;
	identity->pin_entered = uicc->pin.accepted;
	memcpy(identity->label, uicc->label, USIM_LABEL_SIZE);
	memcpy(identity->iccid, uicc->iccid, ICCID_SIZE);
	memcpy(identity->access, uicc->access, USIM_ACCESS_SIZE);
	if (app->ask_network && uicc->ops->network)
		identity->has_serving_network =
			uicc->ops->network(uicc, identity->serving_network);
	return 0;
}

static enum usim_status identify(void *card, bool want_suci,
				 struct usim_identity *identity,
				 struct error *why)
{
	struct application *app = card;
	struct uicc *uicc = app->uicc;
	bool failed;

	uicc->aid.len = 0;
	*uicc->label = '\0';
	failed = uicc->ops->begin(uicc, why) ||
		 read_identity(app, want_suci, identity, why);
	uicc->ops->end(uicc);
	return failed ? USIM_UNAVAILABLE : USIM_OK;
}

/* Another card has another AID, which only EF_DIR can tell us. */
static int begin_again(struct uicc *uicc, struct error *err)
{
	bool known = uicc->aid.len;

	if (!uicc->ops->begin(uicc, err))
		return 0;
	uicc->aid.len = 0;
	uicc->restarted = true;
	if (!known)
		return -1;
	uicc->ops->end(uicc);
	return uicc->ops->begin(uicc, err);
}

static int check_same_card(struct application *app, struct usim_answer *answer,
			   struct error *err)
{
	char before[IMSI_SIZE];

	memcpy(before, app->imsi, IMSI_SIZE);
	if (read_imsi(app, err))
		return -1;
	if (!*before || !strcmp(before, app->imsi))
		return 0;
	memcpy(answer->new_imsi, app->imsi, IMSI_SIZE);
	return error_set(err, "the card has been swapped");
}

static int run_authenticate(struct uicc *uicc, uint8_t context,
			    const struct writer *input, struct apdu_data *out,
			    struct error *err)
{
	struct apdu apdu = { .ins = INS_AUTHENTICATE,
			     .p2 = context,
			     .data = input->octets,
			     .len = input->len,
			     .answers = true };
	int status = apdu_run(&uicc->link, &apdu, out, err);

	if (status == SW_OK || status == SW_BAD_MAC)
		return status;
	uicc->restarted = true;
	error_prefix(err, "AUTHENTICATE");
	return status;
}

/*
 * A card that accepts the MAC is the one that we know. So the IMSI is read only
 * after a wrong MAC, or when there is other cause to think it may have changed.
 */
static int challenge(struct application *app, const uint8_t *rand,
		     const uint8_t *autn, struct usim_answer *answer,
		     struct error *err)
{
	uint8_t octets[2 + AKA_RAND_LEN + AKA_AUTN_LEN];
	struct writer input = WRITER(octets);
	struct uicc *uicc = app->uicc;
	struct apdu_data out;
	struct error second;
	int status, ret = -1;

	if (begin_again(uicc, err) || ((uicc->restarted || !*app->imsi) &&
				       check_same_card(app, answer, err)))
		return -1;
	write_counted(&input, rand, AKA_RAND_LEN);
	write_counted(&input, autn, AKA_AUTN_LEN);
	status = run_authenticate(uicc, CONTEXT_3G, &input, &out, err);
	if (status == SW_OK) {
		ret = files_answer(out.octets, out.len, answer);
		error_set(err,
			  ret == USIM_RESYNC ?
				  "the network's SQN is stale" :
				  "the answer to AUTHENTICATE is malformed");
	} else if (status == SW_BAD_MAC) {
		ret = check_same_card(app, answer, &second) ? -1 : USIM_BAD_MAC;
		if (ret < 0)
			*err = second;
	} else if (status < 0) {
		app->in_doubt = answer->lost = true;
		memcpy(app->doubted, rand, AKA_RAND_LEN);
	}
	explicit_bzero(&out, sizeof(out));
	return ret;
}

static enum usim_status authenticate(void *card,
				     const uint8_t rand[AKA_RAND_LEN],
				     const uint8_t autn[AKA_AUTN_LEN],
				     struct usim_answer *answer,
				     struct error *why)
{
	struct application *app = card;
	int ret;

	/* A second time it would look stale, and force a resynchronisation. */
	if (app->in_doubt && !memcmp(rand, app->doubted, AKA_RAND_LEN)) {
		error_set(why, "the card's answer to this challenge was lost");
		answer->lost = true;
		return USIM_UNAVAILABLE;
	}
	ret = challenge(app, rand, autn, answer, why);
	app->uicc->ops->end(app->uicc);
	return ret < 0 ? USIM_UNAVAILABLE : ret;
}

#ifndef BEST_WITHOUT_GBA
static enum usim_status run_gba(void *card, const struct usim_gba *command,
				struct usim_answer *answer, struct error *why)
{
	enum usim_status status = USIM_UNAVAILABLE;
	struct application *app = card;
	struct uicc *uicc = app->uicc;

	if (!begin_again(uicc, why) &&
	    (!uicc->restarted || !check_same_card(app, answer, why)))
		status = gba_uicc_run(uicc, command, answer, why);
	if (status == USIM_UNAVAILABLE && !answer->no_gba_u)
		uicc->restarted = true;
	uicc->ops->end(uicc);
	return status;
}
#else
#define run_gba NULL
#endif

static void free_application(void *card)
{
	struct application *app = card;

	app->uicc->ops->free(app->uicc);
	free(app);
}

struct usim *uicc_usim_open(struct event_base *base, struct uicc *uicc,
			    const char *state_dir,
			    const struct usim_options *options,
			    struct error *err)
{
	static const struct blocking_ops ops = { identify, authenticate,
						 free_application, run_gba };
	struct application *app = calloc(1, sizeof(*app));

	if (!app)
		error_set(err, "out of memory");
	if (!app ||
	    (*options->pin_file && pin_check_file(options->pin_file, err))) {
		free(app);
		uicc->ops->free(uicc);
		return NULL;
	}
	snprintf(uicc->pin.file, PATH_MAX, "%s", options->pin_file);
	snprintf(uicc->pin.state_dir, PATH_MAX, "%s", state_dir);
	uicc->pin_reference = PIN_REFERENCE_DEFAULT;
	uicc->describe = options->describe;
	app->uicc = uicc;
	app->ask_network = !options->skip_network;
	return usim_blocking_open(base, &ops, app, err);
}
