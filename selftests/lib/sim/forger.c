// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "emsdp/values.h"
#include "kmod/frame.h"
#include "lib/sim/forger.h"

#define MEMORY 32

unsigned long sim_forgeries;

static struct {
	struct address hse;
	unsigned int percent;
	struct sim_packet seen[MEMORY], request;
	unsigned int seen_count;
} forger;

/* It usually gets there before the real thing does. */
static void forge(const struct sim_packet *packet)
{
	sim_forgeries++;
	sim_inject(packet, sim_random(sim_chance(70) ? 10 : 5000));
}

/* Only what cannot verify: whoever first relays a real frame is its route. */
static void forge_from_anywhere(struct sim_packet *packet)
{
	if (address_equal(&packet->to, &forger.hse) && sim_chance(50))
		packet->from = SIM_FORGER_ADDRESS;
	forge(packet);
}

static void rewrite(struct sim_packet *packet, struct best_header header,
		    const uint8_t *body, size_t len)
{
	size_t at = best_header_len(&header);

	header.user = false;
	header.key_id = 0;
	best_header_write(&header, packet->octets);
	memcpy(packet->octets + at, body, len);
	packet->len = at + len;
}

static void answer(const struct sim_packet *cause,
		   const struct best_header *header)
{
	static const uint8_t likely[] = { REASON_UNKNOWN_SESSION,
					  REASON_RESYNC };
	struct sim_packet packet = { .from = cause->to, .to = cause->from };
	uint8_t auts[AKA_AUTS_LEN], body[MESSAGE_BUILT_MAX];
	uint8_t reason = sim_chance(50) ? likely[sim_random(2)] :
					  sim_random(16);
	struct message message = {
		.command = sim_chance(85) ? COMMAND_REJECT : COMMAND_TERMINATE,
		.tlvs[TLV_REASON] = VALUE(&reason, 1),
	};

	sim_random_octets(auts, sizeof(auts));
	if (reason == REASON_RESYNC)
		message.tlvs[TLV_AUTS] = VALUE(auts, sizeof(auts));
	rewrite(&packet, *header, body, message_build(&message, body));
	forge_from_anywhere(&packet);
}

/* Takes the best algorithms out of a Request, or the cipher out of a Start. */
static bool weaken(uint8_t *body, size_t len)
{
	struct value offered = message_peek(body, len, TLV_UE_CONFIG);
	struct value granted = message_peek(body, len, TLV_SERVICE_CONFIG);
	struct offer offer;
	struct grant grant;
	enum reason reason;

	if (offered.octets) {
		offer_decode(&offer, offered);
		offer.sets[sim_random(ALGORITHM_KINDS)] &= sim_random(1024);
		offer.confidential = sim_chance(50);
		offer_encode(&offer, body + (offered.octets - body));
		return true;
	}
	if (grant_decode(&grant, granted, &reason))
		return false;
	grant.suite.cipher = sim_random(ALGORITHMS_MAX);
	grant_encode(&grant, body + (granted.octets - body));
	return true;
}

static void name_session(const struct sim_packet *cause,
			 const struct best_header *header)
{
	struct sim_packet packet = *cause;
	struct best_header old;
	int at;

	at = best_header_parse(&old, forger.request.octets, forger.request.len);
	if (at < 0)
		return;
	old.id = header->id;
	rewrite(&packet, old, forger.request.octets + at,
		forger.request.len - at);
	forge_from_anywhere(&packet);
}

static void tap(const struct sim_packet *cause)
{
	bool uplink = address_equal(&cause->to, &forger.hse), request, start;
	struct sim_packet packet = *cause;
	struct best_header header;
	int at;

	at = best_header_parse(&header, cause->octets, cause->len);
	sim_check(at > 0, "a frame was sent with a malformed header");
	header.downlink = !uplink;
	request = !header.key_id && cause->octets[at] == COMMAND_REQUEST;
	start = header.key_id && best_header_is_start(&header);
	if (request)
		forger.request = *cause;
	if (!header.user || sim_chance(10))
		forger.seen[forger.seen_count++ % MEMORY] = *cause;
	if (!sim_chance(forger.percent * (request || start ? 4 : 1)))
		return;

	switch (sim_random(5)) {
	case 0:
		answer(cause, &header);
		break;
	case 1:
		packet.octets[sim_random(packet.len)] ^= 1 << sim_random(8);
		forge_from_anywhere(&packet);
		break;
	case 2:
		if (forger.seen_count)
			forge(&forger.seen[sim_random(forger.seen_count) %
					   MEMORY]);
		break;
	default:
		if ((request || start) &&
		    weaken(packet.octets + at, packet.len - at))
			forge_from_anywhere(&packet);
		else if (uplink && sim_chance(50))
			name_session(cause, &header);
		else
			answer(cause, &header);
	}
}

void sim_forger_begin(struct address hse, unsigned int percent)
{
	memset(&forger, 0, sizeof(forger));
	forger.hse = hse;
	forger.percent = percent;
	sim.tap = tap;
}
