// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/datetime.h"

#include <ctype.h>
#include <errno.h>
#include <stdbool.h>
#include <string.h>
#include <time.h>

char *datetime_format(char text[DATETIME_SIZE], int64_t seconds)
{
	time_t when = seconds;
	struct tm tm;

	if (!gmtime_r(&when, &tm) ||
	    strftime(text, DATETIME_SIZE, "%Y-%m-%dT%H:%M:%SZ", &tm) !=
		    DATETIME_SIZE - 1)
		text[0] = '\0';
	return text;
}

/* Each "0" in @form stands for a digit, and each run of them for a number. */
static const char *scan(const char *text, const char *form, int *numbers)
{
	for (; *form; form++, text++) {
		if (*form == '0' && isdigit((unsigned char)*text))
			*numbers = *numbers * 10 + *text - '0';
		else if (*form != '0' && toupper((unsigned char)*text) == *form)
			numbers++;
		else
			return NULL;
	}
	return text;
}

static bool read_offset(const char *text, int *seconds)
{
	int sign = *text == '-' ? -1 : 1, parts[2] = {};

	if (*text == '+' || *text == '-')
		text = scan(text + 1, "00:00", parts);
	else
		text = scan(text, "Z", parts);
	*seconds = sign * (parts[0] * 3600 + parts[1] * 60);
	return text && !*text && parts[0] < 24 && parts[1] < 60;
}

int datetime_parse(const char *text, int64_t *seconds)
{
	int parts[6] = {}, offset;
	struct tm tm;
	time_t minute;

	text = scan(text, "0000-00-00T00:00:00", parts);
	if (!text)
		return -EINVAL;
	if (text[0] == '.' && isdigit((unsigned char)text[1]))
		text += 1 + strspn(text + 1, "0123456789");
	tm = (struct tm){ .tm_year = parts[0] - 1900,
			  .tm_mon = parts[1] - 1,
			  .tm_mday = parts[2],
			  .tm_hour = parts[3],
			  .tm_min = parts[4] };

	/* This carries whatever is out of range into the next field. */
	minute = timegm(&tm);
	if (!read_offset(text, &offset) || tm.tm_mon != parts[1] - 1 ||
	    tm.tm_mday != parts[2] || tm.tm_hour != parts[3] || parts[5] > 60)
		return -EINVAL;
	*seconds = minute + parts[5] - offset;
	return 0;
}
