#include <stdio.h>
#include "enhance.h"

int main(void) {
	static float in[320], out[32000];
	char error[ENHANCE_ERROR_SIZE];
	if (enhance_open("{\"preset\": \"x\"}", 16000, error) < 0) puts(error);
	int64_t handle = enhance_open("{\"output\": \"audio\", \"stream\": true}", 16000, error), early = 0;
	for (int i = 0; i < 100; i++) early = enhance_write(handle, in, 320, error);
	enhance_flush(handle, error);
	printf("early %d, total %d\n", early > 30000, (int)enhance_read(handle, out, 32000));
	enhance_close(handle);
	if (enhance_flush(handle, error) < 0) puts(error);
	return 0;
}
