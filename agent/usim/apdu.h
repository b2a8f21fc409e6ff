/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Commands to a card, over any transport: TS 102 221 7.3 and 10. */
#ifndef BEST_USIM_APDU_H
#define BEST_USIM_APDU_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define APDU_COMMAND_MAX (5 + 255 + 1)
#define APDU_RESPONSE_MAX (256 + 2)
#define APDU_DATA_MAX 1024
#define APDU_ROUNDS_MAX 16

#define SW_OK 0x9000
#define SW_PIN_NEEDED 0x6982
#define SW_PIN_BLOCKED 0x6983
#define SW_NOT_FOUND 0x6a82
#define SW_BAD_MAC 0x9862

enum {
	INS_VERIFY = 0x20,
	INS_MANAGE_CHANNEL = 0x70,
	INS_GET_IDENTITY = 0x78,
	INS_AUTHENTICATE = 0x88,
	INS_SELECT = 0xa4,
	INS_READ_BINARY = 0xb0,
	INS_READ_RECORD = 0xb2,
	INS_GET_RESPONSE = 0xc0,
	INS_UPDATE_BINARY = 0xd6,
};

struct error;

struct apdu_link {
	/* Returns the response's length with its status word, or -1. */
	int (*transmit)(struct apdu_link *link, const uint8_t *command,
			size_t len, uint8_t response[APDU_RESPONSE_MAX],
			struct error *err);
	uint8_t channel; /* 0 to 19. It goes into CLA. */
	bool t1; /* A command with data can have an Le too. */
};

struct apdu {
	uint8_t cla, ins, p1, p2;
	const uint8_t *data;
	uint8_t len;
	bool answers; /* With data, of which @le is the length or 0. */
	uint8_t le;
};

struct apdu_data {
	uint8_t octets[APDU_DATA_MAX];
	size_t len;
};

/*
 * Fetches the whole answer, and returns the status word or -1. Every kind of
 * success is SW_OK, and anything else sets @err. A command with data is never
 * sent twice.
 */
int apdu_run(struct apdu_link *link, const struct apdu *apdu,
	     struct apdu_data *out, struct error *err);

#endif
