/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What a modem says, as TS 27.007 has it and as modems really spell it. */
#ifndef BEST_USIM_AT_LINE_H
#define BEST_USIM_AT_LINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "keys/aka.h"

#define AT_FRAME_MAX 2048
#define AT_LINE_SIZE (2 * AT_FRAME_MAX + 64)
#define AT_SESSION_SIZE 33

/* How a command ended: one of these, or the number of a +CME ERROR. */
enum {
	AT_NOT_FINAL = -4,
	AT_NO_ANSWER = -3, /* The command may or may not have been run. */
	AT_ERROR = -2,
	AT_OK = -1,
	CME_NO_SIM = 10,
	CME_PIN_NEEDED = 11,
	CME_PUK_NEEDED = 12,
	CME_SIM_FAILURE = 13,
	CME_SIM_BUSY = 14,
	CME_SIM_WRONG = 15,
	CME_WRONG_PASSWORD = 16,
	CME_UNKNOWN = 100,
};

/* All zeros is an empty one. */
struct at_buffer {
	char line[AT_LINE_SIZE];
	size_t len;
	bool overlong;
};

/* Returns the line that @octet ends, or NULL. Overlong ones are left out. */
const char *at_feed(struct at_buffer *buffer, char octet);

int at_final(const char *line);
bool at_is_echo(const char *line);

/* Whether a modem says this when it, or its card, has just started. */
bool at_is_greeting(const char *line);

/* Returns NULL for a number that has no meaning for us. */
const char *at_error_text(int cme);

/* Returns what follows "@name:", or NULL if @line is something else. */
const char *at_values(const char *line, const char *name);

/* These take the next value. A failure makes *@values NULL, as is allowed. */
bool at_text(const char **values, char *text, size_t size);
long at_number(const char **values);
/* Returns the number of octets, or -1. */
int at_hex(const char **values, uint8_t *octets, size_t size);

/* A length, counted in digits or in octets, and then that much hex. */
int at_data(const char **values, uint8_t *octets, size_t size);

/* The answer to +CCHO is kept as text, since it can be of any width. */
bool at_session(const char *values, char session[AT_SESSION_SIZE]);

/* The operator of +COPS?, which must be in the numeric format. */
bool at_network(const char *values, uint8_t plmn[AKA_PLMN_LEN]);

#endif
