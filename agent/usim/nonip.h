/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Frames through a modem's control plane: TS 27.007 10.1.43 and 10.1.44. */
#ifndef BEST_USIM_NONIP_H
#define BEST_USIM_NONIP_H

#include "usim/usim.h"

struct nonip;

/* These come from the event loop, and never from inside a call. */
struct nonip_handlers {
	void (*sent)(void *arg, bool success);
	void (*received)(void *arg, const uint8_t *frame, size_t len);
	/* The modem may have restarted, and so may want its PIN again. */
	void (*restarted)(void *arg);
};

/* A modem that is absent is no error. @context is its <cid>. */
struct nonip *nonip_open(struct event_base *base, const char *path,
			 const struct modem_options *options,
			 unsigned int context,
			 const struct nonip_handlers *handlers, void *arg,
			 struct error *err);
void nonip_close(struct nonip *nonip);

/* Fails, with no callback, until the last frame has had its callback. */
int nonip_send(struct nonip *nonip, const uint8_t *frame, size_t len);

/* Blocks. Describes the context in @text, or says why it would not work. */
int nonip_probe(const char *path, const struct modem_options *options,
		unsigned int context, struct error *text);

#endif
