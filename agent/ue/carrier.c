// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "ue/carrier.h"

#include "base/log.h"
#include "usim/nonip.h"

static void send_frame(void *arg, const uint8_t *frame, size_t len)
{
	struct carrier *carrier = arg;

	if (nonip_send(carrier->nonip, frame, len))
		kernel_frame_done(carrier->kernel, false);
}

static void sent(void *arg, bool success)
{
	struct carrier *carrier = arg;

	kernel_frame_done(carrier->kernel, success);
}

static void received(void *arg, const uint8_t *frame, size_t len)
{
	struct carrier *carrier = arg;

	if (kernel_frame_receive(carrier->kernel, frame, len))
		log_warn_limited("a frame from the modem is lost: %s",
				 carrier->kernel->why);
}

/* Reading the card enters its PIN, and shows whether it is still the same. */
static void restarted(void *arg)
{
	struct carrier *carrier = arg;

	ue_check_card(carrier->ue, NULL, NULL);
}

int carrier_open(struct carrier *carrier, struct event_base *base,
		 const struct ue_config *config, struct kernel *kernel,
		 struct ue *ue, struct error *err)
{
	static const struct nonip_handlers handlers = { sent, received,
							restarted };

	if (!*config->non_ip)
		return 0;
	carrier->kernel = kernel;
	carrier->ue = ue;
	carrier->nonip = nonip_open(base, config->non_ip, &config->card.modem,
				    config->non_ip_context, &handlers, carrier,
				    err);
	if (!carrier->nonip)
		return -1;
	kernel_on_frame(kernel, send_frame, carrier);
	return 0;
}

void carrier_close(struct carrier *carrier)
{
	if (!carrier->nonip)
		return;
	kernel_on_frame(carrier->kernel, NULL, NULL);
	nonip_close(carrier->nonip);
	carrier->nonip = NULL;
}
