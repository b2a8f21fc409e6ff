// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "usim/at_line.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/error.h"
#include "base/hex.h"
#include "keys/bcd.h"
#include "keys/identity.h"

/* TS 27.007 9.2.1. Some modems give these words in place of the numbers. */
static const struct {
	uint8_t number;
	char verbose[24];
	const char *meaning;
} errors[] = {
	{ 3, "operation not allowed", "the modem does not allow it" },
	{ 4, "operation not supported", "the modem does not support it" },
	{ CME_NO_SIM, "SIM not inserted", "no card is in the modem" },
	{ CME_PIN_NEEDED, "SIM PIN required", "the card needs its PIN" },
	{ CME_PUK_NEEDED, "SIM PUK required",
	  "the card is blocked and needs its PUK" },
	{ CME_SIM_FAILURE, "SIM failure",
	  "the card is missing, badly seated or faulty" },
	{ CME_SIM_BUSY, "SIM busy", "the card is busy" },
	{ CME_SIM_WRONG, "SIM wrong", "the modem cannot use this card" },
	{ CME_WRONG_PASSWORD, "incorrect password", "the PIN is wrong" },
	{ 30, "no network service", "the modem has no network" },
};

const char *at_feed(struct at_buffer *buffer, char octet)
{
	size_t len = buffer->len;
	bool overlong = buffer->overlong;

	if (octet != '\r' && octet != '\n') {
		/* A UART makes noise while the modem starts. */
		if (octet < ' ' || octet > '~' || (octet == ' ' && !len))
			return NULL;
		if (len < sizeof(buffer->line) - 1)
			buffer->line[buffer->len++] = octet;
		else
			buffer->overlong = true;
		return NULL;
	}
	while (len && buffer->line[len - 1] == ' ')
		len--;
	buffer->line[len] = '\0';
	buffer->len = 0;
	buffer->overlong = false;
	return len && !overlong ? buffer->line : NULL;
}

static const char *skip_spaces(const char *text)
{
	return text + strspn(text, " ");
}

const char *at_values(const char *line, const char *name)
{
	size_t len = strlen(name);

	if (strncasecmp(line, name, len) != 0)
		return NULL;
	line = skip_spaces(line + len);
	return *line == ':' ? skip_spaces(line + 1) : NULL;
}

int at_final(const char *line)
{
	const char *cause = at_values(line, "+CME ERROR");
	long number;

	if (!strcasecmp(line, "OK"))
		return AT_OK;
	if (!strcasecmp(line, "ERROR") || at_values(line, "+CMS ERROR") ||
	    !strcasecmp(line, "COMMAND NOT SUPPORT"))
		return AT_ERROR;
	if (!cause)
		return AT_NOT_FINAL;
	for (size_t i = 0; i < ARRAY_SIZE(errors); i++) {
		if (!strcasecmp(cause, errors[i].verbose))
			return errors[i].number;
	}
	number = at_number(&cause);
	return number < 0 ? CME_UNKNOWN : (int)number;
}

const char *at_error_text(int cme)
{
	for (size_t i = 0; i < ARRAY_SIZE(errors); i++) {
		if (errors[i].number == cme)
			return errors[i].meaning;
	}
	return NULL;
}

bool at_is_echo(const char *line)
{
	return !strncasecmp(line, "AT+", 3);
}

bool at_is_greeting(const char *line)
{
	static const char greetings[][11] = {
		"RDY",	  "APP RDY", "READY",	  "REBOOT",    "Neul",
		"+CPIN:", "+CFUN:",  "^SYSSTART", "+SYSSTART", "+PBREADY",
	};

	for (size_t i = 0; i < ARRAY_SIZE(greetings); i++) {
		if (!strncasecmp(line, greetings[i], strlen(greetings[i])))
			return true;
	}
	return false;
}

bool at_text(const char **values, char *text, size_t size)
{
	const char *start = *values, *end;
	bool quoted;
	size_t len;

	*values = NULL;
	if (!start)
		return false;
	start = skip_spaces(start);
	quoted = *start == '"';
	start += quoted;
	len = strcspn(start, quoted ? "\"" : ",");
	if (quoted && !start[len])
		return false;
	end = skip_spaces(start + len + quoted);
	while (!quoted && len && start[len - 1] == ' ')
		len--;
	if (len >= size || (*end && *end != ','))
		return false;
	memcpy(text, start, len);
	text[len] = '\0';
	*values = end + (*end == ',');
	return true;
}

long at_number(const char **values)
{
	char text[10];

	if (at_text(values, text, sizeof(text)) && *text &&
	    !text[strspn(text, BCD_DIGITS)])
		return strtol(text, NULL, 10);
	*values = NULL;
	return -1;
}

int at_hex(const char **values, uint8_t *octets, size_t size)
{
	char text[AT_LINE_SIZE];
	struct error ignored;
	int len = -1;

	if (at_text(values, text, sizeof(text)))
		len = *text ? hex_decode(octets, 1, size, text, &ignored) : 0;
	explicit_bzero(text, sizeof(text));
	if (len < 0)
		*values = NULL;
	return len;
}

int at_data(const char **values, uint8_t *octets, size_t size)
{
	long stated = at_number(values);
	int len = at_hex(values, octets, size);

	if (len >= 0 && (stated == len || stated == 2L * len))
		return len;
	*values = NULL;
	return -1;
}

bool at_session(const char *values, char session[AT_SESSION_SIZE])
{
	const char *rest;

	if (!at_text(&values, session, AT_SESSION_SIZE))
		return false;

	/* It goes back into commands, so nothing else may pass. */
	rest = session + (*session == '-');
	if (!*rest)
		return false;
	while (isalnum((unsigned char)*rest))
		rest++;
	return !*rest;
}

bool at_network(const char *values, uint8_t plmn[AKA_PLMN_LEN])
{
	char digits[7], text[8];

	at_number(&values);
	if (at_number(&values) != 2 ||
	    !at_text(&values, digits, sizeof(digits)) || strlen(digits) < 5)
		return false;
	snprintf(text, sizeof(text), "%.3s-%.3s", digits, digits + 3);
	return !identity_plmn_encode(text, plmn);
}
