// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* A card in a reader, shared with other programs through pcscd. */
#include <winscard.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "usim/driver.h"
#include "usim/uicc.h"

#define PROTOCOLS (SCARD_PROTOCOL_T0 | SCARD_PROTOCOL_T1)

/* The handle is kept, since through it pcscd tells of a reset or a removal. */
struct pcsc_card {
	struct uicc uicc;
	char wanted[MAX_READERNAME];
	SCARDCONTEXT context;
	SCARDHANDLE handle;
	bool has_context, has_handle, in_transaction;
};

static struct pcsc_card *to_pcsc(struct uicc *uicc)
{
	return container_of(uicc, struct pcsc_card, uicc);
}

static int failed(LONG result, struct error *err)
{
	switch (result) {
	case SCARD_E_NO_SERVICE:
		return error_set(err, "pcscd is not running");
	case SCARD_E_NO_READERS_AVAILABLE:
		return error_set(err, "pcscd has no readers");
	case SCARD_E_NO_SMARTCARD:
	case SCARD_W_REMOVED_CARD:
		return error_set(err, "no card is in the reader");
	case SCARD_E_SHARING_VIOLATION:
		return error_set(err, "another program has the card to itself");
	}
	return error_set(err, "PC/SC: %s", pcsc_stringify_error(result));
}

static int transmit(struct apdu_link *link, const uint8_t *command, size_t len,
		    uint8_t response[APDU_RESPONSE_MAX], struct error *err)
{
	struct pcsc_card *card = container_of(link, struct pcsc_card,
					      uicc.link);
	DWORD received = APDU_RESPONSE_MAX;
	LONG result;

	result = SCardTransmit(card->handle,
			       link->t1 ? SCARD_PCI_T1 : SCARD_PCI_T0, command,
			       len, NULL, response, &received);
	return result ? failed(result, err) : (int)received;
}

static void disconnect(struct pcsc_card *card)
{
	if (card->has_handle)
		SCardDisconnect(card->handle, SCARD_LEAVE_CARD);
	if (card->has_context)
		SCardReleaseContext(card->context);
	card->has_context = card->has_handle = card->in_transaction = false;
}

/* A reader's name ends in numbers that can change when it is plugged in. */
static const char *choose(const char *names, const char *wanted,
			  struct error *err)
{
	const char *name, *found = NULL;
	int count = 0;

	for (name = names; *name; name += strlen(name) + 1) {
		if (!strcmp(name, wanted))
			return name;
		if (!strcmp(wanted, "*") || strcasestr(name, wanted)) {
			found = name;
			count++;
		}
	}
	if (count == 1)
		return found;
	error_set(err, "%s reader matches \"%s\"; pcscd has",
		  count ? "more than one" : "no", wanted);
	for (name = names; *name; name += strlen(name) + 1)
		error_append(err, " \"%s\"", name);
	return NULL;
}

static int connect_card(struct pcsc_card *card, struct error *err)
{
	char names[PCSCLITE_MAX_READERS_CONTEXTS * MAX_READERNAME + 1];
	DWORD len = sizeof(names), protocol;
	const char *name;
	LONG result;

	result = SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL,
				       &card->context);
	card->has_context = !result;
	if (!result)
		result = SCardListReaders(card->context, NULL, names, &len);
	if (result)
		return failed(result, err);
	name = choose(names, card->wanted, err);
	if (!name)
		return -1;
	result = SCardConnect(card->context, name, SCARD_SHARE_SHARED,
			      PROTOCOLS, &card->handle, &protocol);
	card->has_handle = !result;
	if (!result)
		result = SCardBeginTransaction(card->handle);
	if (result)
		return failed(result, err);
	card->uicc.link.t1 = protocol == SCARD_PROTOCOL_T1;
	snprintf(card->uicc.access, USIM_ACCESS_SIZE, "PC/SC, T=%d, in %.*s",
		 card->uicc.link.t1, MAX_READERNAME, name);
	return 0;
}

static int pcsc_begin(struct uicc *uicc, struct error *err)
{
	struct pcsc_card *card = to_pcsc(uicc);

	/* Whatever has killed the handle, from pcscd to the card, start anew. */
	if (!card->has_handle || SCardBeginTransaction(card->handle)) {
		disconnect(card);
		uicc->restarted = true;
		uicc->aid.len = 0;
		if (connect_card(card, err))
			return -1;
	}
	card->in_transaction = true;
	if (!uicc->aid.len && uicc_find_usim(uicc, err))
		return -1;
	return uicc_select_usim(uicc, err);
}

static void pcsc_end(struct uicc *uicc)
{
	struct pcsc_card *card = to_pcsc(uicc);

	if (!card->in_transaction ||
	    SCardEndTransaction(card->handle, SCARD_LEAVE_CARD))
		disconnect(card);
	card->in_transaction = false;
}

static void pcsc_free(struct uicc *uicc)
{
	disconnect(to_pcsc(uicc));
	free(to_pcsc(uicc));
}

struct usim *usim_pcsc_open(struct event_base *base, const char *where,
			    const char *state_dir,
			    const struct usim_options *options,
			    struct error *err)
{
	static const struct uicc_ops ops = { pcsc_begin, pcsc_end, NULL,
					     pcsc_free };
	struct pcsc_card *card;

	if (strlen(where) >= sizeof(card->wanted)) {
		error_set(err, "the reader's name is too long");
		return NULL;
	}
	card = calloc(1, sizeof(*card));
	if (!card) {
		error_set(err, "out of memory");
		return NULL;
	}
	card->uicc.ops = &ops;
	card->uicc.link.transmit = transmit;
	memcpy(card->wanted, where, strlen(where) + 1);
	return uicc_usim_open(base, &card->uicc, state_dir, options, err);
}
