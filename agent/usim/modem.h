/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A modem's serial port, which the card and the non-IP bearer share. Their
 * workers take turns at giving commands, and a thread reads what the modem
 * says. The port is open only while somebody holds it.
 */
#ifndef BEST_USIM_MODEM_H
#define BEST_USIM_MODEM_H

#include "usim/at_line.h"

#define MODEM_REPLY_SIZE 600

struct error;
struct modem;
struct modem_options;

/* On the event loop. Two names of one device give the same modem. */
struct modem *modem_get(const char *path, const struct modem_options *options,
			struct error *err);
void modem_put(struct modem *modem);

/*
 * Before any command. Returns a descriptor, which stays the modem's, with one
 * message for each unsolicited line and its terminator. An empty line means
 * that the port has gone. From now on the port stays open.
 */
int modem_listen(struct modem *modem, struct error *err);

/* The rest block. Commands are given between these two. */
void modem_hold(struct modem *modem);
void modem_release(struct modem *modem);

struct modem_reply {
	const char *name; /* In: such as "+CSIM". */
	bool bare; /* In: a number without the name is the reply too. */
	char values[MODEM_REPLY_SIZE];
};

/*
 * Sends @command, which starts with "AT+", exactly once. Returns as at_final(),
 * or AT_NO_ANSWER. If that is not AT_OK it sets @err, which has the command's
 * name but never its values. @reply may be NULL.
 */
int modem_command(struct modem *modem, const char *command,
		  struct modem_reply *reply, struct error *err);

#endif
