// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A card inside a modem. What a modem claims to support says little, so each
 * way to the card is tried until one works.
 */
#include <ctype.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alarm.h"
#include "base/error.h"
#include "base/hex.h"
#include "usim/driver.h"
#include "usim/modem.h"
#include "usim/uicc.h"

#define BUSY_POLL_MS 250
#define CHANNEL_MAX 19
#define CHANNEL_CLOSE 0x80
#define ICCID_LEN 10

enum way { WAY_CGLA, WAY_CSIM, WAY_CSIM_BASIC, WAYS };

static const char way_names[WAYS][28] = {
	"+CCHO and +CGLA",
	"+CSIM on a logical channel",
	"+CSIM on the basic channel",
};

struct at_card {
	struct uicc uicc;
	struct modem *modem;
	uint64_t timeout;
	enum way first, last; /* Those that the settings allow. */
	enum way way; /* The one in use, or that worked last. */
	char session[AT_SESSION_SIZE]; /* Empty unless +CCHO has opened one. */
	bool silent; /* A command went unanswered, so no other way will do. */
};

static struct at_card *to_at(struct uicc *uicc)
{
	return container_of(uicc, struct at_card, uicc);
}

static int command(struct at_card *at, const char *text,
		   struct modem_reply *reply, struct error *err)
{
	int result = modem_command(at->modem, text, reply, err);

	at->silent |= result == AT_NO_ANSWER;
	return result;
}

static void put_hex(char *text, const uint8_t *octets, size_t len)
{
	for (hex_encode(text, octets, len); *text; text++)
		*text = (char)toupper(*text);
}

/* The modem puts its channel into CLA; the session says nothing about that. */
static int transmit(struct apdu_link *link, const uint8_t *apdu, size_t len,
		    uint8_t response[APDU_RESPONSE_MAX], struct error *err)
{
	struct at_card *at = container_of(link, struct at_card, uicc.link);
	struct modem_reply reply = { .name = *at->session ? "+CGLA" : "+CSIM" };
	char hex[HEX_SIZE(APDU_COMMAND_MAX)], text[sizeof(hex) + 64];
	const char *values = reply.values;
	int ret = -1;

	put_hex(hex, apdu, len);
	snprintf(text, sizeof(text), "AT%s=%s%s%zu,\"%s\"", reply.name,
		 at->session, *at->session ? "," : "", 2 * len, hex);
	if (command(at, text, &reply, err) == AT_OK) {
		ret = at_data(&values, response, APDU_RESPONSE_MAX);
		if (ret < 0)
			error_set(err, "the answer to AT%s is malformed",
				  reply.name);
	}
	explicit_bzero(hex, sizeof(hex));
	explicit_bzero(text, sizeof(text));
	explicit_bzero(&reply, sizeof(reply));
	return ret;
}

/* Returns the length of what +CRSM gives, or -1. */
static int restricted(struct at_card *at, int ins, int file, int record,
		      int len, uint8_t *out)
{
	struct modem_reply reply = { .name = "+CRSM" };
	const char *values = reply.values;
	struct error ignored;
	char text[48];

	if (ins == INS_GET_RESPONSE)
		snprintf(text, sizeof(text), "AT+CRSM=%d,%d", ins, file);
	else
		snprintf(text, sizeof(text), "AT+CRSM=%d,%d,%d,%d,%d", ins,
			 file, record, record ? 4 : 0, len);
	if (command(at, text, &reply, &ignored) != AT_OK)
		return -1;
	at_number(&values);
	at_number(&values);
	return at_hex(&values, out, APDU_RESPONSE_MAX);
}

/* +CRSM needs no channel, and leaves the modem's own selection alone. */
static void look_for_usim(struct at_card *at)
{
	uint8_t data[APDU_RESPONSE_MAX];
	struct uicc *uicc = &at->uicc;
	struct fcp fcp;
	int len;

	len = restricted(at, INS_GET_RESPONSE, FILE_DIR, 0, 0, data);
	if (len < 0 || files_fcp(data, len, &fcp))
		return;
	for (int i = 1; i <= fcp.records && !uicc->aid.len; i++) {
		len = restricted(at, INS_READ_RECORD, FILE_DIR, i,
				 fcp.record_len, data);
		if (len < 0)
			return;
		if (files_usim_aid(data, len, &uicc->aid))
			files_label(data, len, uicc->label);
	}
	if (!uicc->describe)
		return;
	len = restricted(at, INS_READ_BINARY, FILE_ICCID, 0, ICCID_LEN, data);
	if (len > 0)
		files_iccid(data, len, uicc->iccid);
}

static int open_session(struct at_card *at, const void *aid, size_t len,
			struct error *err)
{
	struct modem_reply reply = { .name = "+CCHO", .bare = true };
	char hex[HEX_SIZE(AID_MAX)], text[sizeof(hex) + 16];

	put_hex(hex, aid, len);
	snprintf(text, sizeof(text), "AT+CCHO=\"%s\"", hex);
	if (command(at, text, &reply, err) != AT_OK)
		return -1;
	if (at_session(reply.values, at->session))
		return 0;
	*at->session = '\0';
	return error_set(err, "the answer to AT+CCHO is malformed");
}

static int open_channel(struct at_card *at, struct error *err)
{
	static const struct apdu open = { .ins = INS_MANAGE_CHANNEL,
					  .answers = true,
					  .le = 1 };
	struct apdu_data data;

	if (apdu_run(&at->uicc.link, &open, &data, err) != SW_OK)
		return -1;
	if (data.len != 1 || !*data.octets || *data.octets > CHANNEL_MAX)
		return error_set(err, "the card opens no channel");
	at->uicc.link.channel = *data.octets;
	return 0;
}

/* A card has as few as three channels, and only a reset frees a lost one. */
static void close_way(struct at_card *at)
{
	struct apdu close = { .ins = INS_MANAGE_CHANNEL,
			      .p1 = CHANNEL_CLOSE,
			      .p2 = at->uicc.link.channel };
	char text[AT_SESSION_SIZE + 8];
	struct apdu_data none;
	struct error ignored;

	if (*at->session) {
		snprintf(text, sizeof(text), "AT+CCHC=%s", at->session);
		command(at, text, NULL, &ignored);
		*at->session = '\0';
	}
	at->uicc.link.channel = 0;
	if (close.p2)
		apdu_run(&at->uicc.link, &close, &none, &ignored);
}

static int open_way(struct at_card *at, struct error *err)
{
	struct uicc *uicc = &at->uicc;
	struct fcp fcp;

	if (at->way != WAY_CGLA) {
		if ((at->way == WAY_CSIM && open_channel(at, err)) ||
		    (!uicc->aid.len && uicc_find_usim(uicc, err)))
			return -1;
		return uicc_select_usim(uicc, err);
	}

	/* The start of an AID gets us a channel on which to read EF_DIR. */
	if (!uicc->aid.len) {
		if (open_session(at, USIM_AID_PREFIX, USIM_AID_PREFIX_LEN,
				 err) ||
		    uicc_find_usim(uicc, err))
			return -1;
		close_way(at);
	}
	if (open_session(at, uicc->aid.octets, uicc->aid.len, err))
		return -1;

	/* Some modems have +CCHO and no +CGLA that works. */
	return uicc_select(uicc, FILE_IMSI, &fcp, err) == SW_OK ? 0 : -1;
}

static int find_way(struct at_card *at, struct error *err)
{
	enum way usual = at->way;
	struct error why;

	error_set(err, "cannot reach the USIM");
	for (const char *lead = ":";; lead = ";") {
		if (!open_way(at, &why)) {
			snprintf(at->uicc.access, USIM_ACCESS_SIZE, "%s",
				 way_names[at->way]);
			return 0;
		}
		close_way(at);
		error_append(err, "%s by %s, %s", lead, way_names[at->way],
			     why.text);
		at->way = at->way == at->last ? at->first : at->way + 1;
		if (at->way == usual || at->silent)
			break;
	}
	at->way = usual;
	return -1;
}

static int pin_tries(struct at_card *at)
{
	struct modem_reply reply = { .name = "+CPINR" };
	const char *values = reply.values;
	struct error ignored;
	char code[16];
	long tries;

	if (command(at, "AT+CPINR=\"SIM PIN\"", &reply, &ignored) == AT_OK &&
	    at_text(&values, code, sizeof(code)) &&
	    !strcasecmp(code, "SIM PIN")) {
		tries = at_number(&values);
		if (tries >= 0 && tries < 16)
			return (int)tries;
	}
	return uicc_pin_tries(&at->uicc);
}

/* It goes through the modem, which cannot attach until it has seen it. */
static enum pin_verdict present(void *at, const char *pin, struct error *err)
{
	char text[24];
	int result;

	snprintf(text, sizeof(text), "AT+CPIN=\"%s\"", pin);
	result = command(at, text, NULL, err);
	explicit_bzero(text, sizeof(text));
	if (result == AT_OK)
		return PIN_RIGHT;
	if (result == CME_WRONG_PASSWORD || result == CME_PUK_NEEDED)
		return PIN_WRONG;
	return result == CME_NO_SIM || result == CME_SIM_BUSY ? PIN_UNSEEN :
								PIN_IN_DOUBT;
}

/* A card is busy for some seconds after it starts, and after its PIN. */
static int make_ready(struct at_card *at, struct error *err)
{
	struct modem_reply reply = { .name = "+CPIN" };
	uint64_t deadline = now_ms() + at->timeout;
	bool entered = false;
	const char *values;
	char state[24];
	int result;

	for (;; poll(NULL, 0, BUSY_POLL_MS)) {
		result = command(at, "AT+CPIN?", &reply, err);
		values = reply.values;
		if (result != AT_OK || !at_text(&values, state, sizeof(state)))
			*state = '\0';

		/* A modem without +CPIN may still reach the card. */
		if (!strcasecmp(state, "READY") || result == AT_ERROR)
			return 0;
		if (!strcasecmp(state, "SIM PUK"))
			return error_set(err, "%s",
					 at_error_text(CME_PUK_NEEDED));
		if (result == AT_OK)
			error_set(err, "the modem says \"%s\" of its card",
				  state);
		if (!strcasecmp(state, "SIM PIN") || result == CME_PIN_NEEDED) {
			if (!entered &&
			    pin_present(&at->uicc.pin, pin_tries(at), present,
					at, err))
				return -1;
			if (!entered)
				deadline = now_ms() + at->timeout;
			entered = at->uicc.restarted = true;
		} else if (result != CME_SIM_BUSY &&
			   strcasecmp(state, "NOT READY") != 0) {
			return -1;
		}
		if (now_ms() >= deadline)
			return -1;
	}
}

static int at_begin(struct uicc *uicc, struct error *err)
{
	struct at_card *at = to_at(uicc);

	modem_hold(at->modem);
	at->silent = false;
	if (command(at, "AT+CMEE=1", NULL, err) == AT_NO_ANSWER ||
	    make_ready(at, err))
		return -1;
	if (!uicc->aid.len)
		look_for_usim(at);
	return find_way(at, err);
}

static void at_end(struct uicc *uicc)
{
	close_way(to_at(uicc));
	modem_release(to_at(uicc)->modem);
}

static bool at_serving_network(struct uicc *uicc, uint8_t plmn[AKA_PLMN_LEN])
{
	struct modem_reply reply = { .name = "+COPS" };
	const char *values = reply.values;
	struct at_card *at = to_at(uicc);
	struct error ignored;
	long format;
	bool found;

	if (command(at, "AT+COPS?", &reply, &ignored) != AT_OK)
		return false;
	at_number(&values);
	format = at_number(&values);
	if (format != 0 && format != 1)
		return at_network(reply.values, plmn);

	/* Others may rely on the format, so it is put back. */
	found = command(at, "AT+COPS=3,2", NULL, &ignored) == AT_OK &&
		command(at, "AT+COPS?", &reply, &ignored) == AT_OK &&
		at_network(reply.values, plmn);
	command(at, format ? "AT+COPS=3,1" : "AT+COPS=3,0", NULL, &ignored);
	return found;
}

static void at_free(struct uicc *uicc)
{
	modem_put(to_at(uicc)->modem);
	free(to_at(uicc));
}

struct usim *usim_at_open(struct event_base *base, const char *where,
			  const char *state_dir,
			  const struct usim_options *options, struct error *err)
{
	static const struct uicc_ops ops = { at_begin, at_end,
					     at_serving_network, at_free };
	struct at_card *at = calloc(1, sizeof(*at));

	if (at)
		at->modem = modem_get(where, &options->modem, err);
	else
		error_set(err, "out of memory");
	if (!at || !at->modem) {
		free(at);
		return NULL;
	}
	at->uicc.ops = &ops;
	at->uicc.link.transmit = transmit;
	at->timeout = options->modem.timeout;
	at->last = WAY_CSIM_BASIC;
	if (options->access != USIM_ACCESS_AUTO)
		at->first = at->last = options->access - USIM_ACCESS_CGLA;
	at->way = at->first;
	return uicc_usim_open(base, &at->uicc, state_dir, options, err);
}
