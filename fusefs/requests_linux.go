package fusefs

import (
	"encoding/binary"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// A program that reads small files waits for each request, and waking a sleeping
// server costs more than the answer. So go-fuse's own loop, which always sleeps,
// is not used. One goroutine at a time listens. It polls briefly while requests
// come close together, and answers them itself. It leaves listening to a new
// goroutine when an answer will be slow, turns out to be, or has others waiting.
const (
	pollFor    = 200 * time.Microsecond
	watchEvery = 10 * time.Millisecond // more often takes a core from the reader
	largeRead  = 128 << 10

	bufferSize = maxRead + 4096 // the kernel wants room for its largest request
)

// From <linux/fuse.h>.
const (
	opRead = 15
	opInit = 26

	opcodeAt    = 4
	headerSize  = 40
	initFlagsAt = headerSize + 12
	readSizeAt  = headerSize + 16
)

var (
	hostOrder = binary.NativeEndian
	buffers   = sync.Pool{New: func() any { return new([bufferSize]byte) }}
)

type requestLoop struct {
	fs       *fileSystem
	protocol *fuse.ProtocolServer
	fd       int
	running  sync.WaitGroup

	// These belong to the listener.
	input   []byte
	count   uint64 // of requests
	hurried bool   // the last request came within pollFor

	answering atomic.Uint64 // the number of the request that the listener is answering, or 0
	others    atomic.Int32  // goroutines that are answering, and no longer listen
	asleep    atomic.Bool
	awake     chan struct{} // tells the watcher that the listener has woken
}

// serve mounts f, and closes done once the mount is gone.
func serve(f *fileSystem, dir string, done chan<- struct{}) error {
	fd, err := attach(dir, f.opts)
	if err != nil {
		return err
	}
	if err := unix.SetNonblock(fd, true); err != nil {
		return errors.Join(err, unix.Close(fd), unmount(dir, f.log))
	}
	l := &requestLoop{
		fs: f, protocol: fuse.NewProtocolServer(f, f.protocolOptions()), fd: fd,
		input: make([]byte, bufferSize), awake: make(chan struct{}, 1),
	}
	l.running.Go(l.listen)
	l.running.Go(l.watch)
	go func() {
		l.running.Wait()
		unix.Close(fd)
		close(done)
	}()
	if err := refusePolling(dir); err != nil {
		return errors.Join(err, unmount(dir, f.log))
	}
	widenReadAhead(dir)
	return nil
}

// refusePolling has the kernel learn that files here cannot be polled, by a file
// that go-fuse keeps for that. Go polls each file that it opens, in a way that
// can stall the whole process, and so this server, if it reads its own mount.
func refusePolling(dir string) error {
	fd, err := unix.Open(filepath.Join(dir, ".go-fuse-epoll-hack"), unix.O_RDONLY|unix.O_CLOEXEC, 0)
	switch {
	case errors.Is(err, unix.EACCES): // the permissions keep this user out
		return nil
	case err != nil:
		return err
	}
	_, _ = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 0) // only the asking matters
	return unix.Close(fd)
}

func (l *requestLoop) listen() {
	output := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(output)
	var request []byte
	for {
		n, err := l.next()
		if err != nil {
			if !errors.Is(err, unix.ENODEV) { // which means unmounted
				l.fs.log.report(fmt.Errorf("FUSE: reading a request: %w", err))
			}
			l.asleep.Store(true)
			close(l.awake)
			return
		}
		request = append(request[:0], l.input[:n]...)
		l.count++
		number, opcode := l.count, hostOrder.Uint32(request[opcodeAt:])
		if opcode == opInit {
			l.fs.kernelFlags = uint64(hostOrder.Uint32(request[initFlagsAt:]))
			l.answer(request, output[:]) // before any other listener can start
			continue
		}
		if opcode == opRead && hostOrder.Uint32(request[readSizeAt:]) >= largeRead || l.waitForRequest(0) {
			l.relieve()
			l.answer(request, output[:])
			break
		}
		l.answering.Store(number)
		l.answer(request, output[:])
		l.fs.prepareNext()
		if !l.answering.CompareAndSwap(number, 0) {
			break
		}
	}
	l.others.Add(-1)
}

// relieve makes a new goroutine the listener.
func (l *requestLoop) relieve() {
	l.others.Add(1)
	l.running.Go(l.listen)
}

// watch relieves a listener whose answer is slow, as from a disk that must seek.
// It sleeps when the listener does.
func (l *requestLoop) watch() {
	for seen := uint64(0); ; {
		if l.asleep.Load() {
			if _, open := <-l.awake; !open {
				return
			}
		}
		time.Sleep(watchEvery)
		number := l.answering.Load()
		if number != 0 && number == seen && l.answering.CompareAndSwap(number, 0) {
			l.relieve()
		}
		seen = number
	}
}

// next reads a request into l.input.
func (l *requestLoop) next() (int, error) {
	for start := time.Now(); ; {
		n, err := unix.Read(l.fd, l.input)
		switch {
		case err == nil:
			l.hurried = time.Since(start) < 2*pollFor
			return n, nil
		case !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EINTR) && !errors.Is(err, unix.ENOENT):
			return 0, err
		case l.hurried && l.others.Load() == 0 && runtime.NumCPU() > 1 && time.Since(start) < pollFor:
			_, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) // to whatever else wants this core
		default:
			l.sleep()
		}
	}
}

func (l *requestLoop) sleep() {
	l.asleep.Store(true)
	l.waitForRequest(-1)
	l.asleep.Store(false)
	select {
	case l.awake <- struct{}{}:
	default:
	}
}

// waitForRequest reports whether there is one within that many milliseconds.
func (l *requestLoop) waitForRequest(timeout int) bool {
	n, _ := unix.Poll([]unix.PollFd{{Fd: int32(l.fd), Events: unix.POLLIN}}, timeout) // the next read gives any error
	return n > 0
}

func (l *requestLoop) answer(request, output []byte) {
	n, status := l.protocol.HandleRequest([][]byte{request}, [][]byte{output})
	if !status.Ok() { // there is no answer, and its caller must not wait for ever
		const answerHeaderSize, uniqueAt = 16, 8
		n = answerHeaderSize
		hostOrder.PutUint32(output, answerHeaderSize)
		hostOrder.PutUint32(output[4:], uint32(-status))
		copy(output[uniqueAt:n], request[uniqueAt:])
	}
	if n == 0 {
		return
	}
	// ENOENT and ENODEV mean that the caller, or the mount, has gone.
	if _, err := unix.Write(l.fd, output[:n]); err != nil && !errors.Is(err, unix.ENOENT) && !errors.Is(err, unix.ENODEV) {
		l.fs.log.report(fmt.Errorf("FUSE: answering a request: %w", err))
	}
}
