"""Run on an installed package, by e2e/python_test.go. DATA is the checkout's testdata."""
import concurrent.futures
import multiprocessing
import os
import subprocess
import tempfile
import unittest
import wave

import numpy as np

import vts_enhance

NOISY = os.path.join(os.environ["DATA"], "noisy.wav")


def read(path):
    with wave.open(path) as file:
        return np.frombuffer(file.readframes(file.getnframes()), np.int16)


SAMPLES = read(NOISY)


def command(name, *args):
    with tempfile.TemporaryDirectory() as folder:
        out = os.path.join(folder, name)
        subprocess.run([vts_enhance._child.COMMAND, args[0], NOISY, out, *args[1:]], check=True)
        return np.load(out) if name.endswith(".npy") else read(out)


def cleaned_start(length):
    return vts_enhance.clean(SAMPLES[:length], 16000)


class Package(unittest.TestCase):
    def test_gives_what_the_command_does(self):
        np.testing.assert_array_equal(vts_enhance.clean(SAMPLES, 16000), command("o.wav", "clean"))
        np.testing.assert_array_equal(
            vts_enhance.clean(SAMPLES, 16000, for_="gmm", max_cut=6, out_rate=8000),
            command("o.wav", "clean", "--for=gmm", "--max-cut=6", "--rate=8000"))
        np.testing.assert_array_equal(
            vts_enhance.features(SAMPLES, 16000, preset="whisper"), command("o.npy", "features", "--preset=whisper"))

    def test_keeps_type_and_shape(self):
        floats = SAMPLES[:16000] / 32768
        one = vts_enhance.clean(floats.astype(np.float32), 16000)
        self.assertEqual((one.dtype, vts_enhance.clean(floats, 16000).dtype), (np.float32, np.float64))
        stereo = np.stack([floats, 0 * floats])
        np.testing.assert_array_equal(vts_enhance.clean(stereo, 16000), [one, 0 * one])
        np.testing.assert_array_equal(vts_enhance.clean(stereo.T, 16000).T, [one, 0 * one])
        self.assertEqual(vts_enhance.clean(stereo, 16000, mono=True).shape, (16000,))
        self.assertEqual(vts_enhance.clean(SAMPLES[:0], 16000).shape, (0,))
        self.assertEqual(vts_enhance.features(SAMPLES[:5], 16000, preset="icefall").shape, (0, 80))

    def test_stream(self):
        with vts_enhance.Stream(16000) as stream:
            pieces = [stream.write(piece) for piece in np.array_split(SAMPLES, 200)] + [stream.flush()]
        self.assertGreater(sum(map(len, pieces[:100])), len(SAMPLES) // 2 - 1600)
        np.testing.assert_array_equal(np.concatenate(pieces), command("o.wav", "clean", "--stream"))
        self.assertRaises(vts_enhance.Error, stream.flush)
        self.assertEqual(vts_enhance.Stream(16000, preset="icefall").write(SAMPLES).shape[1], 80)

    def test_errors_are_exceptions(self):
        for cause, samples, rate, options in [
            ("NaN", np.full(9, np.nan), 16000, {}), ("rate", SAMPLES, 5, {}), ("colour", SAMPLES, 16000, {"colour": 1}),
            ("cats", SAMPLES, 16000, {"for_": "cats"}), ("shape", np.zeros((2, 2, 2)), 16000, {}),
        ]:
            self.assertRaisesRegex(vts_enhance.Error, cause, vts_enhance.clean, samples, rate, **options)
        self.assertRaises(TypeError, vts_enhance.clean, SAMPLES.astype(np.int32), 16000)
        self.assertRaises(FileNotFoundError, vts_enhance.clean, SAMPLES, 16000, model="missing.model")

    def test_forked_workers_and_threads(self):
        lengths = range(8000, 16000, 1000)
        want = np.concatenate([cleaned_start(n) for n in lengths])  # so that the child runs before the fork
        with multiprocessing.get_context("fork").Pool(2) as pool:
            np.testing.assert_array_equal(np.concatenate(pool.map_async(cleaned_start, lengths).get(120)), want)
        with concurrent.futures.ThreadPoolExecutor(4) as threads:
            np.testing.assert_array_equal(np.concatenate(list(threads.map(cleaned_start, lengths))), want)

    def test_a_child_that_ended_is_replaced(self):
        want = cleaned_start(8000)
        stream = vts_enhance.Stream(16000)
        process = vts_enhance._child.current()._process
        process.kill()
        process.wait()
        np.testing.assert_array_equal(cleaned_start(8000), want)
        self.assertRaises(ChildProcessError, stream.flush)


if __name__ == "__main__":
    unittest.main()
