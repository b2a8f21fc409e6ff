// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "usim/serial.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <termios.h>
#include <unistd.h>

#include "base/alarm.h"
#include "base/error.h"

/* Long enough for another of our programs to finish with the card. */
#define LOCK_WAIT_MS 2000
#define LOCK_POLL_MS 50

static const struct {
	uint32_t number;
	speed_t code;
} speeds[] = {
	{ 4800, B4800 },     { 9600, B9600 },	  { 19200, B19200 },
	{ 38400, B38400 },   { 57600, B57600 },	  { 115200, B115200 },
	{ 230400, B230400 }, { 460800, B460800 }, { 921600, B921600 },
};

static speed_t speed_code(uint32_t speed)
{
	for (size_t i = 0; i < ARRAY_SIZE(speeds); i++) {
		if (speeds[i].number == speed)
			return speeds[i].code;
	}
	return B0;
}

int serial_check_speed(uint32_t speed, struct error *err)
{
	if (speed_code(speed) != B0)
		return 0;
	error_set(err, "unknown speed %u (known:", speed);
	for (size_t i = 0; i < ARRAY_SIZE(speeds); i++)
		error_append(err, " %u", speeds[i].number);
	return error_append(err, ")");
}

static int set_up(int fd, const char *path, uint32_t speed, struct error *err)
{
	struct termios mode;

	for (int waited = 0; flock(fd, LOCK_EX | LOCK_NB);
	     waited += LOCK_POLL_MS) {
		if (waited >= LOCK_WAIT_MS)
			return error_set(err, "another program is using %s",
					 path);
		poll(NULL, 0, LOCK_POLL_MS);
	}
	if (tcgetattr(fd, &mode))
		return error_errno(err, "%s is not a serial port", path);
	cfmakeraw(&mode);
	mode.c_iflag &= ~IXOFF;
	mode.c_cflag |= CLOCAL | CREAD;

	/* A modem may sleep or hang up if DTR drops when we close the port. */
	mode.c_cflag &= ~HUPCL;
	if (cfsetspeed(&mode, speed_code(speed)) ||
	    tcsetattr(fd, TCSANOW, &mode) || tcflush(fd, TCIFLUSH))
		return error_errno(err, "cannot set %s up", path);
	return 0;
}

int serial_open(const char *path, uint32_t speed, struct error *err)
{
	int fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);

	if (fd < 0)
		return error_errno(err, "cannot open the modem %s", path);
	if (!set_up(fd, path, speed, err))
		return fd;
	close(fd);
	return -1;
}

/* Output that flow control holds up would make close() wait. */
void serial_close(int fd)
{
	tcflush(fd, TCOFLUSH);
	close(fd);
}

int serial_write(int fd, const char *text, size_t len, uint64_t deadline)
{
	struct pollfd room = { .fd = fd, .events = POLLOUT };
	ssize_t written;
	uint64_t now;

	while (len) {
		written = write(fd, text, len);
		if (written > 0) {
			text += written;
			len -= written;
			continue;
		}
		if (written < 0 && errno != EAGAIN && errno != EINTR)
			return -1;
		now = now_ms();
		if (now >= deadline) {
			errno = ETIMEDOUT;
			return -1;
		}
		poll(&room, 1, (int)(deadline - now));
	}
	return 0;
}
