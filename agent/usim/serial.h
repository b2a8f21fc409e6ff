/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef BEST_USIM_SERIAL_H
#define BEST_USIM_SERIAL_H

#include <stddef.h>
#include <stdint.h>

struct error;

int serial_check_speed(uint32_t speed, struct error *err);

/* Returns a raw, locked and non-blocking port. This may block. */
int serial_open(const char *path, uint32_t speed, struct error *err);
void serial_close(int fd);

/* Gives up once now_ms() reaches @deadline. Sets errno on failure. */
int serial_write(int fd, const char *text, size_t len, uint64_t deadline);

#endif
