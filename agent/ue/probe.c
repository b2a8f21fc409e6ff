// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "ue/probe.h"

#include <stdio.h>

#include "base/error.h"
#include "keys/identity.h"
#include "keys/suci.h"
#include "usim/nonip.h"
#include "usim/wait.h"

static void print_suci(const struct usim_identity *card)
{
	const char *maker = card->suci_by_card ? "the card" : "bestd";
	struct suci suci;

	if (suci_parse(card->suci, card->suci_len, &suci)) {
		puts("SUCI: not used, since key-agreements lacks 5g");
		return;
	}
	if (!card->suci_provisioned) {
		puts("SUCI: not provisioned, so the IMSI is sent in the clear");
		return;
	}
	if (suci.scheme == SUCI_NULL)
		printf("SUCI: null scheme, which hides nothing");
	else if (suci.scheme <= SUCI_PROFILE_B)
		printf("SUCI: profile %c, key %u",
		       'A' + suci.scheme - SUCI_PROFILE_A, suci.key_id);
	else
		printf("SUCI: scheme %u, key %u", suci.scheme, suci.key_id);
	printf(", routing indicator %s, computed by %s\n", suci.routing, maker);
}

static void print_network(const struct ue_config *config,
			  const struct usim_identity *card)
{
	const char *source = "the home network, since no modem reports one";
	char text[IDENTITY_PLMN_SIZE] = "";
	uint8_t home[AKA_PLMN_LEN] = {};
	const uint8_t *plmn = home;

	identity_imsi_plmn(card->imsi, card->mnc_digits, home);
	if (config->has_serving_network) {
		plmn = config->serving_network;
		source = "configured";
	} else if (card->has_serving_network) {
		plmn = card->serving_network;
		source = "from the modem";
	}
	identity_plmn_decode(plmn, text);
	printf("serving network: %s (%s)\n", text, source);
}

static int probe_card(struct event_base *base, const struct ue_config *config,
		      struct usim *usim, struct error *err)
{
	uint32_t methods =
		preference_set(&config->common.preferences[ALGORITHM_METHOD]);
	struct usim_identity card;

	if (usim_wait_identity(base, usim, methods & 1U << METHOD_5G, &card,
			       err) != USIM_OK)
		return error_prefix(err, "%s", config->usim);
	printf("card: %s\naccess: %s\n", config->usim, card.access);
	if (*card.iccid)
		printf("ICCID: %s\n", card.iccid);
	printf("IMSI: %s\nMNC length: %u\nPIN: %s\n", card.imsi,
	       card.mnc_digits,
	       card.pin_entered ? "needed, and pin-file is right" :
				  "disabled, or already entered");
	print_suci(&card);
	print_network(config, &card);
	return 0;
}

int ue_probe(struct event_base *base, const struct ue_config *config,
	     struct usim *usim, struct error *err)
{
	if (!usim)
		puts("card: none is configured");
	else if (probe_card(base, config, usim, err))
		return -1;
#ifndef BEST_WITHOUT_MODEM
	if (*config->non_ip) {
		if (nonip_probe(config->non_ip, &config->card.modem,
				config->non_ip_context, err))
			return error_prefix(err, "non-IP");
		printf("non-IP: %s\n", err->text);
	}
#endif
	return fflush(stdout) ? error_errno(err, "cannot print") : 0;
}
