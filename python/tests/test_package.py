"""Run on an installed package, by e2e/python_test.go. DATA is the checkout's testdata."""
import concurrent.futures
import importlib.metadata
import multiprocessing
import os
import pathlib
import subprocess
import sys
import tempfile
import threading
import unittest
import unittest.mock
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


class Announcing:
    """A lock that tells when a thread starts to wait for it."""

    def __init__(self, lock, arrived):
        self.acquire, self.release, self._arrived = lock.acquire, lock.release, arrived

    def __enter__(self):
        self._arrived.release()
        self.acquire()

    def __exit__(self, *_):
        self.release()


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
        self.assertRaises(TypeError, vts_enhance.clean, SAMPLES.astype(np.int64), 16000)
        self.assertRaises(FileNotFoundError, vts_enhance.clean, SAMPLES, 16000, model="missing.model")

    def test_errors_speak_python(self):
        for message, options in [
            ("^fast must be True or False, not 'yes'$", {"fast": "yes"}), ("^for_ must be a str, not 3$", {"for_": 3}),
            ("^passes must be an int, not 1.5$", {"passes": 1.5}), ("^unexpected keyword argument 'colour'$", {"colour": 1}),
            ("^noise must be a path, not ndarray$", {"noise": SAMPLES}), ("^max_cut cannot be list", {"max_cut": [6]}),
            ("^max_cut must be a finite number, not inf$", {"max_cut": np.inf}),
        ]:
            self.assertRaisesRegex(vts_enhance.Error, message, vts_enhance.clean, SAMPLES, 16000, **options)
        self.assertRaisesRegex(TypeError, "need their rate", vts_enhance.clean, SAMPLES)
        self.assertRaisesRegex(TypeError, "enhance clean IN OUT", vts_enhance.clean, NOISY, "out.wav")
        self.assertRaisesRegex(TypeError, "rate is a number of Hz, not list", vts_enhance.clean, SAMPLES, [16000])
        self.assertRaisesRegex(TypeError, "channel is a whole number, not str", vts_enhance.features, SAMPLES, 16000, channel="left")
        self.assertTrue(len(vts_enhance.features(SAMPLES, 16000, channel=0.0)))

    def test_options_take_what_python_has(self):
        for switch, word in [(False, "off"), (np.True_, "on")]:
            np.testing.assert_array_equal(
                vts_enhance.clean(SAMPLES, 16e3, dereverb=switch, out_rate=8e3),
                command("o.wav", "clean", "--dereverb", word, "--rate=8000"))
        np.testing.assert_array_equal(
            vts_enhance.clean(SAMPLES[:16000], 8000, fill=False, out_rate=16000),
            vts_enhance.clean(SAMPLES[:16000], 8000, fill="off", out_rate=16000))
        self.assertEqual(vts_enhance.__version__, importlib.metadata.version("vts-enhance"))

    def test_integers_are_at_full_scale(self):
        wide = vts_enhance.clean(SAMPLES.astype(np.int32) << 16, 16000)
        self.assertEqual(wide.dtype, np.int32)
        np.testing.assert_allclose(wide / 2 ** 16, vts_enhance.clean(SAMPLES, 16000), atol=0.51)
        for extremes in [np.array([-2 ** 31, 0, 2 ** 31 - 1], np.int32), np.array([0, 128, 255], np.uint8)]:
            np.testing.assert_array_equal(vts_enhance.clean(extremes, 16000, method="none"), extremes)
        self.assertWarnsRegex(UserWarning, "int16", vts_enhance.clean, SAMPLES[:8000].astype(np.int32), 16000)

    def test_paths(self):
        floats = SAMPLES.astype(np.float32) / 32768
        np.testing.assert_array_equal(vts_enhance.clean(pathlib.Path(NOISY)), vts_enhance.clean(floats, 16000))
        np.testing.assert_array_equal(vts_enhance.clean(NOISY, 8000), vts_enhance.clean(floats, 16000, out_rate=8000))
        with unittest.mock.patch.dict(os.environ, HOME=os.environ["DATA"]):
            np.testing.assert_array_equal(
                vts_enhance.features("~/noisy.wav", noise="~/noisy.wav"), vts_enhance.features(floats, 16000, noise=pathlib.Path(NOISY)))
        self.assertRaisesRegex(FileNotFoundError, "missing.wav", vts_enhance.clean, "missing.wav")

    @unittest.skipUnless(sys.platform == "linux", "reads /proc")
    def test_the_child_gives_memory_back(self):
        def resident():
            return int(pathlib.Path(f"/proc/{vts_enhance._child.current()._process.pid}/statm").read_text().split()[1])

        long = np.zeros(20_000_000, np.float32)
        with vts_enhance.Stream(16000, method="none") as stream:
            before = resident()
            vts_enhance.clean(long, 16000, method="none")
            stream.write(long)
            self.assertLess((resident() - before) * os.sysconf("SC_PAGE_SIZE"), long.nbytes / 4)

    def test_threads_that_wait_go_on_with_a_new_child(self):
        want = cleaned_start(8000)
        for fate, error in [("interrupt", KeyboardInterrupt), ("kill", ChildProcessError)]:
            with self.subTest(fate), concurrent.futures.ThreadPoolExecutor(3) as threads:
                child = vts_enhance._child.current()
                arrived = threading.Semaphore(0)
                waiting = []

                def end_while_others_wait(size, read=child._read):
                    child._lock = Announcing(child._lock, arrived)
                    waiting.extend(threads.submit(cleaned_start, 8000) for _ in range(3))
                    for _ in waiting:
                        self.assertTrue(arrived.acquire(timeout=60))
                    if fate == "interrupt":
                        raise KeyboardInterrupt
                    child._process.kill()
                    return read(1 << 20)

                child._read = end_while_others_wait
                self.assertRaises(error, cleaned_start, 8000)
                np.testing.assert_array_equal([future.result(60) for future in waiting], [want] * 3)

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
