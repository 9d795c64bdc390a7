package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
)

const devicePrefix = `\\.\`

// adviseOnDrive explains why a path that means a Windows drive did not open.
func adviseOnDrive(path string, err error) error {
	drive := strings.TrimRight(strings.TrimPrefix(path, devicePrefix), `\/`)
	isLetter := len(drive) == 2 && drive[1] == ':' && drive[0]|0x20 >= 'a' && drive[0]|0x20 <= 'z'
	switch device := devicePrefix + strings.ToUpper(drive); {
	case strings.HasPrefix(path, devicePrefix) && errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w; only an administrator can read a device", err)
	case isLetter && !strings.EqualFold(path, device):
		return &driveError{fmt.Sprintf("%s is not an image: to read that drive on Windows, name it %s and run as an administrator", path, device), err}
	}
	return err
}

// A driveError replaces the text of its cause, which would advise on a folder.
type driveError struct {
	advice string
	cause  error
}

func (e *driveError) Error() string { return e.advice }
func (e *driveError) Unwrap() error { return e.cause }
